import subprocess
import sys

import espeakng_loader

from wordbench.stages.phonetics import espeak


def test_every_language_code_is_accepted():
    codes = espeak.languages()
    assert {"en-gb", "fr-fr", "en-us", "yue"} <= set(codes) and len(codes) > 100
    for code in codes:
        espeak.transcribe("a", code)
    assert espeak.transcribe("car", "en-gb") != espeak.transcribe("car", "en-us")
    assert len(espeak.speak("oui", espeak.Voice("fr-fr", "f2")).audio.samples)


def test_a_long_install_path(tmp_path):
    data = tmp_path / ("long" * 50) / "espeak-ng-data"
    data.parent.mkdir()
    data.symlink_to(espeakng_loader.get_data_path())
    code = (
        "import sys, espeakng_loader; espeakng_loader.get_data_path = lambda: sys.argv[1];"
        "from wordbench.stages.phonetics.espeak import transcribe;"
        "print(len(transcribe('yes', 'en-us')))"
    )
    done = subprocess.run([sys.executable, "-c", code, data], capture_output=True, text=True)
    assert done.stdout == "3\n", done.stderr


def test_a_breathy_voice_is_the_same_in_every_process():
    code = (
        "import sys, time, zlib; from wordbench.stages.phonetics.espeak import Voice, speak;"
        "time.sleep(float(sys.argv[1]));"
        "print(zlib.crc32(speak('yes', Voice(variant='f2')).audio.samples))"
    )
    # The library seeds itself from the clock's seconds.
    first, second = (subprocess.check_output([sys.executable, "-c", code, s]) for s in "01")
    assert first == second
