"""Read recordings and tables as people have them, and write results safely."""

from rtpat.io._annotations import write_annotations
from rtpat.io._atomic import atomic_write
from rtpat.io._channel import Channel
from rtpat.io._read_cuff import read_cuff
from rtpat.io._read_table import read_beats, read_table
from rtpat.io._recording import Recording, open_recording
from rtpat.io._write_table import write_beats, write_table

__all__ = [
    "Channel",
    "Recording",
    "atomic_write",
    "open_recording",
    "read_beats",
    "read_cuff",
    "read_table",
    "write_annotations",
    "write_beats",
    "write_table",
]
