"""The paper's decompressor: priors from the model, then a polar decoder, column by column."""

from collections.abc import Callable
from typing import cast

import numpy as np

from .._models import Model
from .._models.erasure import ErasureChannel
from .._polar import arithmetic_for
from .._polar.arithmetic import Digits, Words
from .._support.validation import Symbols
from .engine import Verdict
from .evidence import Evidence, EvidenceTables
from .form import Predictor
from .layout import ColumnLayout
from .linear import LinearMap
from .packed import form_for
from .spec import CodeSpec, DecoderSpec


class ColumnEngine:
    """The `Engine` of the dyadic and the square layout."""

    def __init__(self, spec: CodeSpec, decoder: DecoderSpec, fingerprint: str) -> None:
        layout = cast(ColumnLayout, spec.layout)
        self._alphabet = alphabet = spec.alphabet
        self._arithmetic = arithmetic_for(alphabet.base, spec.kernel)
        self.form = form_for(layout, self._arithmetic, EvidenceTables(decoder.model, alphabet))
        # Losses say nothing of the errors, so their states would only slow the decoder's passes.
        self._predictor = self.form.predictor
        if isinstance(decoder.model, ErasureChannel):
            tables = EvidenceTables(cast(Model, decoder.model.errors), alphabet)
            self._predictor = form_for(layout, self._arithmetic, tables).predictor
        self._linear = LinearMap(self.form, spec, fingerprint)
        self._list_size = decoder.list_size
        self.syndrome_length, odd_digits = divmod(self._linear.syndrome_digits, alphabet.planes)
        if odd_digits:
            raise ValueError(f"{self._linear.syndrome_digits} syndrome digits are no whole symbols")
        self.work = layout.length * alphabet.planes * alphabet.base // 2

    def compress(self, blocks: Symbols, syndromes: Symbols) -> None:
        self._write(self._linear.syndrome, self.form.gather(blocks), syndromes)

    def decompress(self, syndromes: Symbols, blocks: Symbols) -> Verdict:
        noise, _, verdict = self._correct(self._with_syndrome(syndromes), None)
        self.form.scatter(noise, blocks)
        return verdict

    def encode(self, messages: Symbols, codewords: Symbols) -> None:
        self.form.scatter(self._linear.codeword(self._alphabet.spell(messages)), codewords)

    def decode(self, received: Symbols, side: Evidence | None, messages: Symbols) -> Verdict:
        _, transformed, verdict = self._correct(self.form.gather(received), side)
        self._write(self._linear.message, transformed, messages)
        return verdict

    def reconcile(
        self, copies: Symbols, side: Evidence | None, syndromes: Symbols, blocks: Symbols
    ) -> Verdict:
        mine, subtract = self.form.gather(copies), self._arithmetic.subtract
        noise, _, verdict = self._correct(subtract(mine, self._with_syndrome(syndromes)), side)
        self.form.scatter(subtract(mine, noise), blocks)
        return verdict

    def _with_syndrome(self, syndromes: Symbols) -> Words:
        return self._linear.with_syndrome(self._alphabet.spell(syndromes))

    def _correct(self, cosets: Words, side: Evidence | None) -> tuple[Words, Words, Verdict]:
        """The noise, the transform of the codeword that it leaves, and whether that checks."""
        predictor = self._predictor(len(cosets), side)
        noise = self._find_noise(cosets, predictor)
        transformed = self._linear.transform(self._arithmetic.subtract(cosets, noise))
        ok = self._linear.is_codeword(transformed)
        return noise, transformed, Verdict(ok, predictor.errors(noise))

    def _find_noise(self, cosets: Words, predictor: Predictor) -> Words:
        """For each block, the likely noise whose frozen digits agree with the coset's."""
        form, linear = self.form, self._linear
        dither = np.broadcast_to(linear.dither, cosets.shape)
        noise, lost = np.empty_like(cosets), np.zeros(len(cosets), bool)
        for column, span in enumerate(form.spans):
            coset = np.ascontiguousarray(self._arithmetic.add(cosets[:, span], dither[:, span]))
            priors = predictor.priors(column)
            if linear.segments:
                found = linear.segments.decode(priors, coset, span, self._list_size, lost)
            else:
                found = self._arithmetic.decode(priors, linear.frozen[span], coset)
            noise[:, span] = found
            if column + 1 < len(form.spans):
                predictor.learn(column, found)
        return noise

    def _write(self, read: Callable[[Words, Digits], None], words: Words, into: Symbols) -> None:
        """Fill ``into`` with the symbols whose digits ``read`` finds in the words."""
        if self._alphabet.planes == 1:
            read(words, into)
        else:
            digits = np.empty((len(into), into.shape[1] * self._alphabet.planes), np.uint8)
            read(words, digits)
            into[:] = self._alphabet.read(digits)
