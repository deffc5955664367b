"""The IIR cascade of `rtpat/iir.h`."""

from rtpat.fixed._arrays cimport Block, as_count, check_status, count_block, new_block

from rtpat._design.iir import quantise_sos


cdef class Iir:
    """Filters counts with a SciPy SOS design, or refuses it as `quantise_sos` does."""

    def __init__(self, sos):
        cdef rtpat_iir_config design = quantise_sos(sos)
        check_status(rtpat_iir_init(&self.state, &design))

    cdef int32_t c_step(self, int32_t count) noexcept nogil:
        return rtpat_iir_step(&self.state, count)

    def reset(self):
        rtpat_iir_reset(&self.state)

    def step(self, count, /):
        """Return the filtered count."""
        return self.c_step(as_count(count))

    def process(self, counts):
        """Return the filtered counts."""
        cdef Block source = count_block(counts)
        cdef Block filtered = new_block(source.length, "i4")
        cdef Py_ssize_t i
        with nogil:
            for i in range(source.length):
                (<int32_t *>filtered.data)[i] = self.c_step((<int32_t *>source.data)[i])
        return filtered.array
