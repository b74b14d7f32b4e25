# Completes slinky's commands by asking the program, and else the names of files.
function __slinky_complete
    slinky completion --line (commandline -cp | string collect) 2>/dev/null
end
complete -c slinky -f -n 'count (__slinky_complete) >/dev/null' -a '(__slinky_complete)'
