"""A call of ``jlctree fit``, and its twin in Python."""

CALL = {
    "survival": "Surv(time_L, time_Y, delta) ~ X3",
    "classmb": "~ X1 + X2",
    "fixed": "y ~ X3",
    "random": "~ 1",
    "subject": "ID",
}


def options(call):
    return [word for name, value in call.items() for word in (f"--{name}", value)]
