"""MicroPython drivers for ECG and PPG front ends, and a bridge that streams them to a host."""
