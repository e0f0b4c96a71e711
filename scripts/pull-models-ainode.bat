@echo off
setlocal
set "PATH=%~dp0..\runtime;%PATH%"
node "%~dp0..\dist\cli\main.js" pull %*
exit /b %ERRORLEVEL%
