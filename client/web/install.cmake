# Runs `npm ci` in this folder unless node_modules already matches the lock file. It compares
# contents rather than times, so a checkout or a second build folder installs nothing anew.
set(folder ${CMAKE_CURRENT_LIST_DIR})
set(stamp ${folder}/node_modules/.lock.sha256)
file(SHA256 ${folder}/package-lock.json wanted)
if(EXISTS ${stamp})
  file(READ ${stamp} installed)
endif()
if(NOT wanted STREQUAL "${installed}")
  execute_process(COMMAND ${NPM} ci --include=dev --prefer-offline --loglevel=error
                  WORKING_DIRECTORY ${folder} COMMAND_ERROR_IS_FATAL ANY)
  file(WRITE ${stamp} ${wanted})
endif()
file(TOUCH_NOCREATE ${stamp})
