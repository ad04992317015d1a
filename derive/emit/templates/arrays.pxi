# Copies between NumPy arrays and the members of generated structs.
from libc.string cimport memcpy as _memcpy

import numpy as _np


cdef inline int _put(void *member, value, str name, tuple shape) except -1:
    array = _np.asarray(value, dtype=float)  # None becomes NaN
    if array.shape != shape and (array.shape or len(shape) > 1 and value is not None):
        raise ValueError(f"{name} must have the shape {shape}, not {array.shape}")
    cdef bytes data = _np.broadcast_to(array, shape).tobytes()
    _memcpy(member, <const char *> data, len(data))
    return 0


cdef inline int _take(dict signals, str name, const void *member, tuple shape) except -1:
    array = _np.empty(shape)
    cdef size_t address = array.ctypes.data
    _memcpy(<void *> address, member, array.nbytes)
    signals[name] = array
    return 0


cdef int _check(list broken, double fault) except -1:
    if fault:
        raise ValueError(f"outside the domain: {broken[<int> fault - 1]}")
    return 0
