// @ts-check
// The phone's sounds. They are made here, so that they need no file and work with no signal.

const REPEAT = 2000;

/** @type {AudioContext | undefined} */
let audio;
/** @type {number | undefined} */
let timer;

/** A browser lets a page make sound only once it has been touched. */
export function allowSound() {
  // Or else the switch on an iPhone's side would silence a closure.
  const session = Reflect.get(navigator, "audioSession");
  if (session) session.type = "playback";
  audio ??= new AudioContext();
  return audio.resume();
}

/**
 * @param {number[]} pitches
 * @param {number} seconds of each
 */
function play(pitches, seconds) {
  navigator.vibrate?.(pitches.flatMap(() => [800 * seconds, 200 * seconds]));
  if (audio?.state !== "running") return;
  const tone = new OscillatorNode(audio, { type: "square" }), start = audio.currentTime;
  pitches.forEach((pitch, n) => tone.frequency.setValueAtTime(pitch, start + n * seconds));
  tone.connect(new GainNode(audio, { gain: 0.4 })).connect(audio.destination);
  tone.start();
  tone.stop(start + pitches.length * seconds);
}

export const chime = () => play([880, 1320], 0.2);

/** @param {boolean} isOn */
export function siren(isOn) {
  if (isOn === (timer !== undefined)) return;
  const sound = () => play([960, 720, 960, 720], 0.4);
  clearInterval(timer);
  timer = isOn ? setInterval(sound, REPEAT) : undefined;
  if (isOn) sound();
}
