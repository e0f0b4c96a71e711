#!/bin/sh
installation="$(dirname "$(readlink -f "$0" 2>/dev/null || echo "$0")")/.."
if [ ! -f "$installation/dist/cli/main.js" ]; then
  echo "ainode: the node is not built. Run: npm ci && npm run build" >&2
  exit 1
fi
# The archive for closed networks brings its own Node.
PATH="$installation/runtime:$PATH" exec node "$installation/dist/cli/main.js" pull "$@"
