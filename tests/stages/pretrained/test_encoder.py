import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner

from support import tiny_models
from support.speech import hiss, joined, predictions, read_rows, spoken, write_rows
from wordbench.pipeline import InputError, evaluate, load_model, train
from wordbench.pipeline.cli import wordbench
from wordbench.stages.pretrained.encoder import Encoder
from wordbench.stages.pretrained.speech import SpeechSamples, padded


def transformers_layers(folder, family, samples):
    """The slow twin: every layer's output, from transformers' own code."""
    torch, transformers = tiny_models.libraries()
    model = transformers.AutoModel.from_pretrained(folder).eval()
    outputs = []
    for layer in model.encoder.layers:
        layer.register_forward_hook(
            lambda _, __, out: outputs.append(out[0] if type(out) is tuple else out)
        )
    with torch.inference_mode():
        if family == "whisper":
            extractor = transformers.WhisperFeatureExtractor(chunk_length=4)
            model.encoder(
                extractor(samples, sampling_rate=16000, return_tensors="pt").input_features
            )
        else:
            model(torch.tensor((samples - samples.mean()) / samples.std())[None])
    return [output[0].numpy() for output in outputs]


@pytest.mark.parametrize("family", tiny_models.FAMILIES)
def test_each_layer_agrees_with_transformers(tiny, family):
    audio = spoken("yellow")
    speech = SpeechSamples().extract(audio).frames
    padding_ms = (64000 - len(speech)) / 16  # transformers' Whisper takes only its whole input.
    expected = transformers_layers(tiny(family), family, padded(speech, 0, padding_ms / 1000))
    for layer, twin in enumerate(expected, 1):
        for precision, tolerance in (("float32", 0.01), ("bfloat16", 0.15), ("int8", 0.3)):
            own = Encoder(
                model=tiny(family),
                layer=layer,
                precision=precision,
                padding_ms=padding_ms,
                context_s=0,
            )
            frames = own.extract(audio).frames
            assert frames.shape == (-(-len(speech) // 320), tiny_models.WIDTH)
            np.testing.assert_allclose(frames, twin[: len(frames)], atol=tolerance)


@pytest.mark.parametrize("family", ["whisper", "wav2vec2"])
def test_a_clip_does_not_depend_on_its_batch(tiny, family):
    clips = [spoken("no"), joined(hiss(1, 0.01)), spoken("one much longer phrase " * 5)]
    encoder = Encoder(model=tiny(family))
    together = encoder.extract_batch(clips)
    assert [len(own.frames) > 200 for own in together] == [False, False, True]
    assert not len(together[1].frames)
    for audio, own in zip(clips, together, strict=True):
        np.testing.assert_array_equal(encoder.extract(audio).frames, own.frames)


def test_a_sweep_of_layers_encodes_each_clip_once(tiny, corpus, tmp_path, monkeypatch):
    options = {"system": "neural-dtw", "set": {"encoder.model": tiny("whisper")}}
    from wordbench.stages.pretrained.whisper_encoder import WhisperEncoder

    calls, layers = [], WhisperEncoder.layers
    monkeypatch.setattr(WhisperEncoder, "layers", lambda *given: calls.append(1) or layers(*given))
    swept = evaluate(corpus, sweep={"encoder.layer": [1, 2, 3]}, store=tmp_path / "a", **options)
    assert len(calls) == 48
    options["set"]["encoder.layer"] = 2
    alone = evaluate(corpus, store=tmp_path / "b", chunk_size=5, threads=1, **options)
    assert predictions(alone)[0] == predictions(swept)[1] != predictions(swept)[2]


def test_the_encoder_serves_a_plug_in_but_leaves_dtw_alone_beside_neural_dtw(tiny, corpus):
    given = {"encoder.model": tiny("hubert")}
    result = evaluate(corpus, system="support.plugins:ByWidth", set=given)
    assert {row.predicted for row in result.evaluations[0].predictions} == {"right"}
    both = evaluate(corpus, system=["dtw", "neural-dtw"], set=given)
    assert [e.pretrained for e in both.evaluations] == [(), (tiny("hubert"),)]


def test_noise_adaptation_and_the_report_work(tiny, corpus, tmp_path):
    result = evaluate(
        corpus,
        system="neural-dtw",
        set={"encoder.model": tiny("whisper")},
        adapt=True,
        test_noise=next(corpus.rglob("*.wav")),
        snr=-5,
        out=tmp_path / "run",
    )
    clean, noisy = result.evaluations
    assert clean.accuracy > 0.7 > noisy.accuracy
    assert noisy.exhibits[0].wav and noisy.exhibits[0].alignments
    for name in ("report.html", "tables.md", "tables.tex"):
        assert "may have heard public corpora" in (tmp_path / "run" / name).read_text()


def test_a_saved_model_keeps_to_its_weights(tiny, corpus, tmp_path):
    folder, file = tiny_models.make("whisper", tmp_path), tmp_path / "own.model"
    clip = next(corpus.rglob("*.wav"))
    trained = train(corpus, system="neural-dtw", set={"encoder.model": folder}, out=file)
    expected = trained.recognize(clip)
    assert load_model(file).recognize(clip) == expected
    (tmp_path / "whisper-0").rename(tmp_path / "moved")
    with pytest.raises(InputError, match="give --encoder its folder"):
        load_model(file)
    assert load_model(file, encoder=tmp_path / "moved").recognize(clip) == expected
    (tmp_path / "whisper-0").symlink_to(tiny("whisper", seed=1))
    with pytest.raises(InputError, match="trained with other weights"):
        load_model(file)


def test_a_layer_or_device_that_is_not_there_is_refused(tiny, corpus):
    given = {"encoder.model": tiny("wavlm")}
    with pytest.raises(InputError, match=r"encoder\.layer cannot be 4: .* has 3 layers"):
        evaluate(corpus, system="neural-dtw", set=given | {"encoder.layer": 4})
    with pytest.raises(InputError, match="of the type wavlm, but this system runs only whisper"):
        evaluate(corpus, system="whisper", set=given)


def test_nothing_else_imports_torch(corpus):
    code = (
        "import sys; from wordbench.pipeline import evaluate; evaluate(sys.argv[1]);"
        "print({'torch', 'transformers', 'huggingface_hub'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", code, corpus], text=True) == "set()\n"
    assert (
        'model = "openai/whisper-base"'
        in CliRunner().invoke(wordbench, ["systems", "neural-dtw"]).output
    )


def test_real_weights_recognise_real_speech(shared, tmp_path):
    tiny_models.real("openai/whisper-base")
    for file in (shared / "corpora" / "fsdd").glob("*_[jt]*_[0-2].wav"):
        (tmp_path / file.name).symlink_to(file)
    systems = ["neural-dtw", "whisper", "neural-dtw+whisper"]
    assert all(e.accuracy > 0.85 for e in evaluate(tmp_path, system=systems).evaluations)


def test_a_saved_fusion_finds_each_of_its_moved_models(tiny, corpus, tmp_path):
    names, file = ("whisper", "wav2vec2"), tmp_path / "fused.model"
    given = {f"members.{name}.encoder.model": tiny_models.make(name, tmp_path) for name in names}
    clip = next(corpus.rglob("*.wav"))
    (expected,) = train(corpus, system="+".join(names), set=given, out=file).recognize(clip)
    moved = [(tmp_path / f"{name}-0").rename(tmp_path / name) for name in names]
    with pytest.raises(InputError, match=r"needs the model in .*wav2vec2-0"):
        load_model(file, encoder=moved[0])
    options = [f"--encoder={folder}" for folder in moved]
    result = CliRunner().invoke(wordbench, ["recognize", str(file), str(clip), *options])
    assert result.exit_code == 0 and expected.word in result.stdout.split()


def test_a_few_training_clips_of_noise_do_not_let_noise_in(shared, tmp_path):
    tiny_models.real("openai/whisper-base")
    corpora = shared / "corpora"
    noises = [r for r in read_rows(corpora / "commands-open/manifest.csv") if r["word"][0] == "_"]
    noises = [corpora / "commands-open" / row["path"] for row in noises[::6]]
    rows = [
        {"path": file, "speaker": file.name[:8], "word": word}
        for word in ("on", "go", "yes")
        for file in sorted((corpora / "commands" / word).glob("*_0.opus"))[:40]
    ]
    clean = train(write_rows(tmp_path / "clean.csv", rows), system="neural-dtw")
    heard = [n for n, found in zip(noises, clean.recognize(*noises), strict=True) if found.top_word]
    rows += [{"path": file, "speaker": "background", "word": "on"} for file in heard[::8][:3]]
    model = train(write_rows(tmp_path / "noisy.csv", rows), system="neural-dtw")
    spoken_words = sorted((corpora / "commands" / "on").glob("*_0.opus"))[-20:]
    usual = np.quantile([found.confidence for found in model.recognize(*spoken_words)], 0.25)
    assert max(found.confidence for found in model.recognize(*heard)) < usual
