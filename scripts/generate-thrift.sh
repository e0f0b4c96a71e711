#!/bin/sh
# Rewrites thrift/generated from the IDL. Needs the Thrift compiler (Debian: thrift-compiler).
set -eu
cd "$(dirname "$0")/../thrift"
mkdir -p generated
for idl in *.thrift; do
  thrift -nowarn --allow-neg-keys --gen js:node,ts,es6 -out generated "$idl"
done
echo '{ "type": "commonjs" }' > generated/package.json
