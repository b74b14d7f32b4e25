#compdef slinky
# Completes slinky's commands by asking the program, and else the names of files.
_slinky() {
  local -a found=(${(f)"$(${~words[1]} completion --line "${words[1,CURRENT]}" 2>/dev/null)"})
  if (($#found == 0)); then _files; return; fi
  compadd -S '' -- ${(M)found:#*[.=]}
  compadd -- ${found:#*[.=]}
}
if [[ $funcstack[1] == _slinky ]]; then _slinky "$@"; else compdef _slinky slinky; fi
