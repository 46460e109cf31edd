"""Logs as devices and translated tools write them, against the losses and bytes that made them."""

import numpy as np
import pytest

import hmpolar as hp

NOISE = hp.gilbert_elliott(0.02, 0.3, 0.005, 0.8)
LOST = [1, 1, 1, *NOISE.sample(300, 1).tolist(), 1, 1]
PACKETS = [bytes(row) for row in np.random.default_rng(0).integers(256, size=(40, 8), dtype="u1")]
SPARSE = [bytes(row) for row in np.packbits(NOISE.sample(40 * 64, 2)).reshape(40, 8)]

# The header's end, a reply, and the summary.
LINUX = {
    "de": (
        "Bytes an Daten.",
        "Bytes von a: icmp_seq={} ttl=5 Zeit=1,5 ms",
        "{} Pakete übertragen, {} empfangen, 2,5% Verlust, Zeit 9ms",
    ),
    "fr": (
        "octets de données.",
        "octets de a : icmp_seq={} ttl=5 temps=2 ms",
        "{} paquets transmis, {} reçus, +2 erreurs, 2.5% packet loss",
    ),
    "cs": (
        "bajtů dat.",
        "bajtů od a: pořadí={} TTL=5 čas=2 ms",
        "{} paketů odesláno, {} přijato, 2% ztráta",
    ),
    "zh": (
        "字节的数据。",
        "字节，来自 a: icmp_seq={} ttl=5 时间=2 毫秒",
        "已发送 {} 个包， 已接收 {} 个包, 2% packet loss",
    ),
    "ja": (
        "バイトのデータ",
        "バイト応答 送信元 a: icmp_seq={} ttl=5 時間=2ミリ秒",
        "送信パケット数 {}, 受信パケット数 {}, 2% packet loss",
    ),
}
# The code page, the header, a reply, a silence, an error and the summary.
WINDOWS = {
    "en": (
        "ascii",
        "Pinging a [{a}] with 32 bytes of data:",
        "Reply from {a}: time<1ms",
        "Request timed out.",
        "Reply from {a}: TTL expired in transit.",
        "Packets: Sent = {}, Received = {}, Lost = {} (2% loss),",
    ),
    "de": (
        "cp850",
        "Ping wird ausgeführt für {a} mit 32 Bytes Daten:",
        "Antwort von {a}: Zeit=3ms",
        "Zeitüberschreitung der Anforderung.",
        "Antwort von {a}: Zielhost nicht erreichbar.",
        "Pakete: Gesendet = {}, Empfangen = {}, Verloren = {}\n    (2% Verlust),",
    ),
    "fr": (
        "cp850",
        "Envoi d'une requête 'Ping'  {a} avec 32 octets de données\xa0:",
        "Réponse de {a}\xa0: octets=32 temps=3 ms TTL=5",
        "Délai d'attente de la demande dépassé.",
        "Réponse de {a}\xa0: Impossible de joindre l'hôte.",
        "Paquets\xa0: envoyés = {}, reçus = {}, perdus = {} (perte 2%),",
    ),
    "ru": (
        "cp866",
        "Обмен пакетами с {a} по с 32 байтами данных:",
        "Ответ от {a}: число байт=32 время=3мс TTL=5",
        "Превышен интервал ожидания для запроса.",
        "Ответ от {a}: Заданный узел недоступен.",
        "Пакетов: отправлено = {}, получено = {}, потеряно = {}",
    ),
    "zh": (
        "gbk",
        "正在 Ping {a} 具有 32 字节的数据:",
        "来自 {a} 的回复: 字节=32 时间=3ms TTL=5",
        "请求超时。",
        "来自 {a} 的回复: 无法访问目标主机。",
        "数据包: 已发送 = {}，已接收 = {}，丢失 = {} (2% 丢失)，",
    ),
    "ja": (
        "cp932",
        "{a} に ping を送信しています 32 バイトのデータ:",
        "{a} からの応答: バイト数 =32 時間 =3ms TTL=5",
        "要求がタイムアウトしました。",
        "{a} からの応答: 宛先ホストに到達できません。",
        "パケット数: 送信 = {}、受信 = {}、損失 = {} (2% の損失)、",
    ),
}


@pytest.mark.parametrize("language", LINUX)
@pytest.mark.parametrize("stamp", ["", "[1712345678.5] ", "2024-01-05 12:00:01,123 "])
def test_linux_ping_in_other_languages(measure, language, stamp):
    header, reply, summary = LINUX[language]
    lines = [f"PING a (192.0.2.1) 56(84) {header}"]
    lines += [f"64 {reply.format(n)}" for n, lost in enumerate(LOST, 1) if not lost]
    lines += ["--- a ---", summary.format(len(LOST), LOST.count(0)), "rtt min/avg = 1.0/2.0 ms"]
    lines = [stamp + line for line in lines]
    found = measure("\n".join(lines * 2))
    assert (found.symbols.tolist(), found.warnings) == (LOST * 2, ())
    with pytest.raises(ValueError, match="but its run shows"):
        measure("\n".join(lines[:9] + lines[10:]))


@pytest.mark.parametrize("language", WINDOWS)
@pytest.mark.parametrize("address", ["192.0.2.17", "2001:db8::7"])
@pytest.mark.parametrize("encoding", [None, "utf-8", "utf-16"])
def test_windows_ping_in_other_languages(measure, language, address, encoding):
    page, header, *kinds, summary = WINDOWS[language]
    kind = [lost * (1 + (n % 3 == 0)) for n, lost in enumerate(LOST)]
    lines = [line.format(a=address) for line in [header, *(kinds[k] for k in kind)]]
    end = [
        "",
        f"Ping {address}:",
        summary.format(len(kind), len(kind) - kind.count(1), kind.count(1)),
    ]
    end += ["Zeit (ms):", "    Minimum = 0ms, Maximum = 3ms, Mittel = 1ms", "", "C:\\>ping a"]

    def read(lines):
        return measure("\r\n".join(lines).encode(encoding or page))

    found = read((lines + end) * 2)
    assert (found.symbols.tolist(), found.warnings) == (LOST * 2, ())
    found = read(lines)
    assert (found.symbols.tolist(), len(found.warnings)) == (LOST, language != "en")
    with pytest.raises(ValueError, match="but its run shows"):
        read(lines[:9] + lines[29:] + end)


@pytest.mark.parametrize("header", ["", "PING a(::1) from ::2 eth0: 56 data bytes\n"])
@pytest.mark.parametrize("outage", [(240, 270), (250, 900), (370, 1000), (500, 520), (0, 300)])
@pytest.mark.parametrize("bits", [8, 16])
def test_ping_whose_errors_keep_eight_bits(measure, header, outage, bits):
    lost = [int(outage[0] <= n < outage[1]) for n in range(1000)]
    lines = (
        f"From b icmp_seq={n % 2**bits} Unreachable\n" if gone else f"a: icmp_seq={n} ttl=5\n"
        for n, gone in enumerate(lost, 1)
    )
    found = measure(header + "".join(lines))
    assert (found.symbols.tolist(), found.warnings) == (lost, ())


def test_ping_whose_replies_keep_eight_bits(read):
    lost = [int(250 < n % 300 < 262) for n in range(900)]
    lines = (f"a: seq={n % 256} ttl=5\n" for n, gone in enumerate(lost) if not gone)
    assert read("PING a (192.0.2.1): 56 data bytes\n" + "".join(lines)) == lost


@pytest.mark.parametrize(
    ("modulus", "given", "before", "outage", "doubted"),
    [
        (2**16, True, 300, 400, False),
        (2**16, False, 300, 400, False),
        (2**16, True, 2000, 2900, False),
        (2**16, True, 300, 301, True),
        (2**32, False, 100, 900, False),
        (2**12, False, 100, 200, False),
        (10_000, True, 100, 300, False),
        (256, True, 70, 150, True),
    ],
)
def test_an_outage_across_the_wrap(measure, modulus, given, before, outage, doubted):
    lost = np.r_[np.zeros(150), np.ones(outage), np.zeros(150)]
    numbers = (np.flatnonzero(lost == 0) - 150 - before) % modulus
    found = measure("\n".join(map(str, numbers)), gaps=True, modulus=modulus if given else None)
    assert (found.symbols.tolist(), bool(found.warnings)) == (lost.tolist(), doubted)


@pytest.mark.parametrize(
    ("runs", "doubted"),
    [
        ([(0, 700), (0, 90)], False),
        ([(65_000, 65_200), (1, 90)], True),
        ([(500, 900), (200, 300)], True),
    ],
)
def test_a_restart_that_may_be_a_wrap_is_named(measure, runs, doubted):
    found = measure(" ".join(str(n) for run in runs for n in range(*run)), gaps=True)
    assert not found.symbols.any()
    assert any("--modulus" in warning for warning in found.warnings) == doubted


def bits(packets):
    return np.unpackbits(np.frombuffer(b"".join(packets), np.uint8)).tolist()


def log(line, packets, notice=None):
    times = [f"12:{i // 7:02}:{8 * (i % 7):02}" for i in range(len(packets))]
    lines = [
        line.format(t=times[i], i=i + 1, s=p.hex(" "), r=p.hex(), ok=["ok", "bad"][i % 2])
        for i, p in enumerate(packets)
    ]
    return "\r\n".join(lines[:9] + [notice] * bool(notice) + lines[9:])


@pytest.mark.parametrize(
    "line",
    [
        "{t}: {s}", "{t} {s}",
        "{t}.045 -> {s}", "{t}.045 -> RX: {s}", "[{t}] {r}", "{t},045 rx {s}",
        "2024-12-01T{t}Z {s}",
        "2024-12-01 {t} {r}", "Dec 12 {t} node app[77]: {s}",
        "{t}\t{s}",
        "[  {i}.123456] {s}", "{i}: {s}", "Packet {i}: {s}", "RX: {s}", "RX[8] {s}", "data={r}",
        "I ({i}00) lora: {s}", "len=12 rssi=-{i} {s}", "{s} RSSI -{i} {ok}", "{t} {s} (crc {ok})",
        "Received '{r}' with RSSI -{i}", "{s} {t}.100", "{s} {t}", "{t}:{i}00 {s}", "{t}->{s}",
    ],
)  # fmt: skip
@pytest.mark.parametrize("packets", [PACKETS, SPARSE], ids=["dense", "sparse"])
def test_times_and_labels_are_no_bytes(measure, line, packets):
    found = measure(log(line, packets), packets=True)
    assert (found.symbols.tolist(), len(found.ends), found.warnings) == (bits(packets), 40, ())
    found = measure("Radio ready\n" + log(line, packets, "12:00:00 -> CRC error"), packets=True)
    assert found.symbols.tolist() == bits(packets)
    assert "1 heading line and 1 notice skipped" in found.summary
    assert "line 11 was skipped" in found.warnings[0]


@pytest.mark.parametrize(
    "stray",
    [
        "TX: 00 11 22",
        "00 11 22 33",
        "RX: 00 1g 22",
        "RX: 7 00 11",
        "RX: 00 zz",
        "RX: 00 11 RX: 22 33 44",
    ],
)
@pytest.mark.parametrize("first", [False, True])
def test_data_is_never_a_notice_or_a_heading(measure, stray, first):
    def text(line):
        return line + "\n" + log("RX: {s}", PACKETS) if first else log("RX: {s}", PACKETS, line)

    with pytest.raises(ValueError, match=f"line {1 if first else 10}: .*put # before it"):
        measure(text(stray), packets=True)
    found = measure(text("#" + stray), packets=True)
    assert (found.symbols.tolist(), "1 comment skipped" in found.summary) == (bits(PACKETS), True)


@pytest.mark.parametrize(
    "line", ["{t} | {s} | -63 {ok}", "{ok},{r}", "{t};{r};{ok}", "{i}\t{s}", "node {r} {ok}"]
)
@pytest.mark.parametrize("first", [b"\xff" * 8, b"\xab\x01" * 4, bytes(8), b"\xab\xcd"])
def test_the_first_packet_of_a_table_is_no_header(measure, line, first):
    packets = [first, *PACKETS]
    options = {"column": 2, "format": "hex", "packets": True}
    assert measure(log(line, packets), **options).symbols.tolist() == bits(packets)
    header = line.format(t="time", i="n", s="data", r="data", ok="crc").replace("-63", "rssi")
    found = measure(header + "\n" + log(line, packets, "receiver restarted"), **options)
    assert (found.symbols.tolist(), "1 notice skipped" in found.summary) == (bits(packets), True)


@pytest.mark.parametrize(
    ("line", "options"),
    [
        ("{b}", {"packets": True}),
        ("ok,{b}", {"packets": True, "column": 2}),
        ('{{"e": "{b}"}}', {"packets": True}),
        ("{n}", {"gaps": True}),
        ("12:00:01 -> {n}", {"gaps": True, "column": 3}),
    ],
)
def test_notices_in_other_logs(measure, line, options):
    lines = [line.format(b=f"{n:012b}", n=n) for n in range(50) if n % 9 != 5]
    found = measure("\n".join([*lines[:30], "Watchdog reset", *lines[30:]]), **options)
    assert found.symbols.tolist() == measure("\n".join(lines), **options).symbols.tolist()
    assert len(found.symbols) == (50 if "gaps" in options else 12 * len(lines))
    assert "1 notice skipped" in found.summary


@pytest.mark.parametrize("line", ["{}", "12:00:01.045 -> {}", "-70,{}"])
@pytest.mark.parametrize("packets", [True, False])
def test_dropped_zeros(measure, line, packets):
    def text(between):
        return "\n".join(line.format(between.join(f"{b:X}" for b in p)) for p in PACKETS)

    options = {"packets": packets} | ({"format": "hex", "column": 2} if "," in line else {})
    with pytest.raises(ValueError, match="leading zeros were dropped"):
        measure(text(""), **options)
    assert measure(text(" "), **options).symbols.tolist() == bits(PACKETS)


@pytest.mark.parametrize("line", ["{i}1 {s}", "{i} {r}", "[{i}] {s}", "{i}ms {s}", "{t}\n{s}"])
@pytest.mark.parametrize("packets", [PACKETS, SPARSE], ids=["dense", "sparse"])
def test_bare_counts_and_times_are_no_bytes(measure, line, packets):
    assert measure(log(line, packets), packets=True).symbols.tolist() == bits(packets)


@pytest.mark.parametrize(("line", "which"), [("{i:02} {s}", "first"), ("{r};{i:02}", "last")])
def test_a_count_that_is_written_like_a_byte_is_doubted(measure, line, which):
    assert f"the {which} byte" in measure(log(line, PACKETS), packets=True).warnings[0]
    in_hexadecimal = log(line.replace(":02", ":02x"), PACKETS)
    assert not measure(in_hexadecimal, packets=True).warnings


def test_dropped_zeros_in_binary(measure):
    with pytest.raises(ValueError, match="leading zeros were dropped"):
        measure("\n".join(" ".join(f"{b:b}" for b in p) for p in PACKETS))


@pytest.mark.parametrize(
    ("header", "reply", "silence"),
    [
        ("Pinging 192.0.2.1 with 32 bytes of data:", "Reply from 192.0.2.1: 1.2ms", "Timeout"),
        ("32 bayt veri ile 192.0.2.1 'ping' ediliyor:", "192.0.2.1 cevabı: süre=3ms", "Aşıldı."),
        ("Haciendo ping a ::1 con 32 bytes de datos:", "Desde ::1: tiempo<1m", "Agotado."),
    ],
)
def test_other_pings_without_numbers(measure, header, reply, silence):
    lines = [header, *(silence if lost else reply for lost in LOST)]
    assert measure("\n".join(lines)).symbols.tolist() == LOST


def test_an_unknown_line_among_replies_is_doubted(measure):
    lines = ["Reply from 192.0.2.1: time=1ms"] * 3
    assert not measure("\n".join([*lines, "Control-C"])).warnings
    assert "No resources" in measure("\n".join([*lines, "No resources.", *lines])).warnings[0]


@pytest.mark.parametrize("kind", ["i1", "i2", "i4"])
def test_a_counter_with_a_sign(measure, kind):
    lost = np.array([0, *LOST, 0])
    numbers = (np.flatnonzero(lost == 0) + np.iinfo(kind).max - 100).astype(kind)
    found = measure("\n".join(map(str, numbers)), gaps=True)
    assert (found.symbols.tolist(), found.warnings) == (lost.tolist(), ())


def test_a_wrap_at_an_unusual_number_is_named(measure):
    lost = np.array([95 < n < 104 for n in range(400)])
    text = "\n".join(map(str, np.flatnonzero(~lost) % 100))
    assert "--modulus 100" in measure(text, gaps=True).warnings[-1]
    assert measure(text, gaps=True, modulus=100).symbols.tolist() == lost.tolist()
