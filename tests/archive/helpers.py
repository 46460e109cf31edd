"""Archives in memory, and forged ones whose checks are all in order."""

import hashlib
import io

import numpy as np

import hmpolar as hp
from hmpolar._archive.records import Kind, Record, RecordReader, RecordWriter
from hmpolar._streams.ends import Input


def compressed(data, model=None, **options):
    archive = io.BytesIO()
    hp.compress_file(io.BytesIO(data), archive, model, **options)
    return archive.getvalue()


def decompressed(archive, **options):
    copy = io.BytesIO()
    hp.decompress_file(io.BytesIO(archive), copy, **options)
    return copy.getvalue()


def sampled(model, size, seed=0):
    """``size`` bytes from a model over bits or bytes."""
    if model.alphabet > 2:
        return model.sample(size, seed).tobytes()
    return np.packbits(model.sample(8 * size, seed)).tobytes()


def records_of(archive):
    return list(RecordReader(Input(io.BytesIO(archive), "archive")))


def kinds_of(archive):
    return bytes(record.kind for record in records_of(archive)).decode()


def forged(*records):
    archive = io.BytesIO()
    writer = RecordWriter(archive)
    for record in records:
        writer.write(Record(*record))
    return archive.getvalue()


def end_of(data):
    return Kind.END, len(data), 0, hashlib.sha256(data).digest()
