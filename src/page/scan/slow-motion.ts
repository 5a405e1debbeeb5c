/** A solve can be over in a blink, so each frame stays this long. */
const FRAME_MS = 90;
/** Frames that wait beyond this many are passed over, so the picture never lags far. */
const MAX_WAITING = 24;

/** Shows the frames that `work` plays, slowly enough to be seen. In a hurry it shows only the latest. */
export async function inSlowMotion<Frame>(
  show: (frame: Frame) => void,
  isHurried: () => boolean,
  work: (play: (frame: Frame) => void) => Promise<void>,
): Promise<void> {
  let [waiting, isWorking] = [[] as Frame[], true];
  async function playAll(): Promise<void> {
    while (isWorking || waiting.length > 0) {
      await new Promise((resolve) => setTimeout(resolve, FRAME_MS));
      waiting = waiting.slice(isHurried() ? -1 : -MAX_WAITING);
      for (const frame of waiting.splice(0, 1)) show(frame);
    }
  }
  const playing = playAll();
  await work((frame) => waiting.push(frame)).finally(() => {
    isWorking = false;
  });
  await playing;
}
