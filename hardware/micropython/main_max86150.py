"""A Raspberry Pi Pico with a MAX86150. Copy this to the board as main.py."""

import sys

from machine import I2C, Pin
from rtpat_bridge.bridge import Bridge
from rtpat_bridge.max86150 import Max86150

i2c = I2C(0, sda=Pin(4), scl=Pin(5), freq=400_000)
Bridge(sys.stdout.buffer, [Max86150(i2c)]).run()
