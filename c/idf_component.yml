version: "0.2.0"
description: A packet codec for links with bursts of errors
license: MIT
