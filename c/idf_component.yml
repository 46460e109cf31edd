version: "0.1.0"
description: A packet codec for links with bursts of errors
license: MIT
