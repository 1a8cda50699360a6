"""How a keyword is spelled on the command line."""


def flag_named(name: str) -> str:
    return "--" + name.replace("_", "-")
