# Completes slinky's commands by asking the program, and else the names of files.
_slinky() {
  mapfile -t COMPREPLY < <("$1" completion --line "${COMP_LINE:0:COMP_POINT}" 2>/dev/null)
  if [[ ${COMPREPLY[0]-} == *[.=] ]]; then compopt -o nospace 2>/dev/null || true; fi
}
complete -o default -F _slinky slinky
