"""Our own recordings as a crash leaves them, with any text in their journal."""

import os
import time

import numpy as np

from breathwatch.files.xdf import samples, writer
from breathwatch.files.xdf.chunks import Tag, chunk
from breathwatch.files.xdf.journal import JOURNAL_ID
from breathwatch.files.xdf.night_file import open_night
from support.bedside import Device, flow


def raw_entry(kind, text, stamp=0.0):
    content = samples.encode(np.array([stamp]), np.array([(kind, text)], object))
    return chunk(Tag.SAMPLES, content, JOURNAL_ID)


def breathing(duration_s):
    device = Device("Flow", 25.0, flow())
    ids = iter([1])
    packets = [each for step in range(2 * duration_s + 1) for each in device.packets(step / 2, ids)]
    return writer.Encoder(JOURNAL_ID).encode(packets, join=False)


def crashed(folder, bed, content, *, study="", age_s=0.0):
    file = open_night(folder, bed, study, new=True)
    os.write(file.descriptor, writer.opening(bed) + content)
    os.close(file.descriptor)
    os.utime(file.path, (time.time() - age_s,) * 2)
    return file.path


def reopened(folder, bed, study=""):
    file = open_night(folder, bed, study)
    os.close(file.descriptor)
    return file
