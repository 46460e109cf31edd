"""The packet codec, over the C library's engine."""

from .codec import PacketCodec, PacketResults

__all__ = ["PacketCodec", "PacketResults"]
