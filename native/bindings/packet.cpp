// The packet codec. A single packet goes as bytes, which cost far less to pass than an array.
#include "packet/packet.hpp"

#include <cstring>

#include "bindings/binding.hpp"

namespace hmpolar {
namespace {

const uint8_t* data_of(const nb::bytes& bytes) { return static_cast<const uint8_t*>(bytes.data()); }

// Settings come as 16-bit words: parity bytes, check bits, bit order, paths, and any model's table.
hmpolar_codec codec_of(const nb::bytes& settings) {
  require(settings.size() >= 8, "packet settings");
  const auto* words = static_cast<const uint16_t*>(settings.data());
  return {words[0], words[1], words[2], words[3], 0, settings.size() > 8 ? words + 4 : nullptr};
}

nb::bytes encode_one(const nb::bytes& settings, const nb::bytes& payload) {
  const hmpolar_codec codec = codec_of(settings);
  uint8_t packet[HMPOLAR_CODEC_MAX_PAYLOAD + HMPOLAR_CODEC_MAX_PARITY];
  require(payload.size() <= HMPOLAR_CODEC_MAX_PAYLOAD, "payload length");
  std::memcpy(packet, payload.data(), payload.size());
  return nb::bytes(packet, encode_packet(codec, packet, payload.size()));
}

// None if the encoder did not make this packet.
nb::object increment_one(const nb::bytes& settings, const nb::bytes& packet, size_t length) {
  uint8_t increment[HMPOLAR_CODEC_MAX_PAYLOAD + HMPOLAR_CODEC_MAX_PARITY];
  const int made =
      make_increment(codec_of(settings), data_of(packet), packet.size(), increment, length);
  return made < 0 ? nb::none() : nb::object(nb::bytes(increment, made));
}

// The payload, whether there is one, and the bits corrected.
nb::tuple decode_one(const nb::bytes& settings, const nb::bytes& received) {
  const hmpolar_codec codec = codec_of(settings);
  const hmpolar_evidence evidence = HMPOLAR_NO_EVIDENCE;
  const size_t bytes = received.size();
  uint8_t packet[HMPOLAR_CODEC_MAX_PAYLOAD + HMPOLAR_CODEC_MAX_PARITY];
  int corrected = HMPOLAR_CODEC_LOST;
  if (bytes <= sizeof packet) {
    std::memcpy(packet, received.data(), bytes);
    const nb::gil_scoped_release unlocked;
    corrected = decode_packet(codec, packet, bytes, evidence);
  }
  if (corrected < 0) return nb::make_tuple(nb::none(), false, 0);
  return nb::make_tuple(nb::bytes(packet, bytes - codec.parity_bytes), true, corrected);
}

template <class... Arguments>
auto on_rows(void (*function)(const hmpolar_codec&, Arguments...)) {
  return [=](const nb::bytes& settings, typename FromPython<Arguments>::Type... arguments) {
    const hmpolar_codec codec = codec_of(settings);
    const nb::gil_scoped_release unlocked;
    function(codec, FromPython<Arguments>::convert(arguments)...);
  };
}

const Binder packet_binder([](nb::module_& module) {
  module.def("encode_packet", encode_one);
  module.def("packet_increment", increment_one);
  module.def("decode_packet", decode_one);
  module.def("encode_packets", on_rows(encode_packets), nb::arg(), nb::arg().noconvert());
  module.def("decode_packets", on_rows(decode_packets), nb::arg(), nb::arg().noconvert(), nb::arg(),
             nb::arg(), nb::arg(), nb::arg(), nb::arg().noconvert());
});

}  // namespace
}  // namespace hmpolar
