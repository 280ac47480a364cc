"""antropy's Higuchi FD. Importing antropy compiles for seconds, so only a worker that needs it does."""


def higuchi_fd(window, kmax):
    import antropy

    return antropy.higuchi_fd(window, kmax)
