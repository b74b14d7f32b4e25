#!/usr/bin/env bash
# link.sh CLANG COMPILER ARGUMENTS...: runs a link command with Clang in its compiler's place.
exec "$1" "${@:3}"
