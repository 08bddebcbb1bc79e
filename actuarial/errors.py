"""How a method refuses. Apart from the arrays, so that catching it needs no NumPy."""


class MethodError(ValueError):
    """The data do not admit the method; the message says why."""
