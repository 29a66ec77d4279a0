"""One module a command, each with a `main(arguments)` that parses, calls a function of `mclc.api`, and prints."""
