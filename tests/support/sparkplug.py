"""Sparkplug B as Eclipse Tahu's sparkplug-payload, from npm, writes and reads it."""

import json
import os
import subprocess

from tests.support.programs import node_modules, program

# One request a line: a payload to encode, or hexadecimal text to decode. Types that the package would
# not write by itself (a missing datatype, a value in another field) are set on its own protobuf classes.
_SCRIPT = """
const tahu = require("sparkplug-payload").get("spBv1.0");
const { Payload } = require("sparkplug-payload/lib/sparkplugPayloadProto").org.eclipse.tahu.protobuf;
require("readline").createInterface({ input: process.stdin }).on("line", (line) => {
  const request = JSON.parse(line);
  const plain = (key, value) => (value && value.low !== undefined ? value.toNumber() : value);
  const answer = typeof request === "string"
    ? tahu.decodePayload(Buffer.from(request, "hex"))
    : Buffer.from(request.raw ? Payload.encode(request).finish() : tahu.encodePayload(request))
        .toString("hex");
  console.log(JSON.stringify(answer, plain));
});
"""


class Tahu:
    def __init__(self):
        env = os.environ | {"NODE_PATH": str(node_modules("sparkplug-payload@1.0.3"))}
        pipe = subprocess.PIPE
        self._node = subprocess.Popen([program("node"), "-e", _SCRIPT], env=env, stdin=pipe, stdout=pipe)

    def encode(self, **payload):
        """With `raw=True` the metrics are given in the protobuf's own field names."""
        return bytes.fromhex(self._ask(payload))

    def decode(self, content):
        return self._ask(content.hex())

    def close(self):
        self._node.communicate()

    def _ask(self, request):
        self._node.stdin.write(json.dumps(request).encode() + b"\n")
        self._node.stdin.flush()
        return json.loads(self._node.stdout.readline())
