// Keeps a hurried tap from doing what was not meant, and the keyboard from losing its place.

const DOUBLE_TAP_MS = 600;
const DOUBLE_TAP_PIXELS = 24;

let lastTap = null;

/** Unlike a disabled button, a locked one keeps the keyboard's focus. */
export const setLocked = (button, isLocked) => button.setAttribute("aria-disabled", Boolean(isLocked));

/** A click that comes from the keyboard has no `detail`. */
function isSecondTap({ detail, timeStamp, pageX, pageY }) {
  if (!detail || !lastTap) return false;
  const isNear = Math.hypot(pageX - lastTap.pageX, pageY - lastTap.pageY) < DOUBLE_TAP_PIXELS;
  return detail > 1 || (isNear && timeStamp - lastTap.timeStamp < DOUBLE_TAP_MS);
}

/**
 * The first half of a double tap changes the page, so the second would land on something else: on
 * Resume, or on the answer to a question that nobody has read. Only what moves a chart may repeat.
 */
export function guardTaps() {
  const mayRepeat = (target) => target.closest(".segments, canvas, #tracks");
  addEventListener("click", (event) => {
    const button = event.target.closest("button");
    const isRefused = button?.ariaDisabled === "true" || (isSecondTap(event) && !mayRepeat(event.target));
    if (isRefused) {
      event.preventDefault();
      event.stopPropagation();
    } else lastTap = button && event.detail ? event : null;
  }, true);
  addEventListener("input", () => (lastTap = null), true);
  addEventListener("keydown", (event) => event.repeat && event.key === "Enter" && !mayRepeat(event.target) && event.preventDefault(), true);
}

/** If `update` takes away the button that has the focus, one beside it gets that, or else its part of the page. */
export function keepingFocus(update) {
  const focused = document.activeElement;
  const [group, part] = [focused.parentElement, focused.closest("section")];
  update();
  const isShown = (element) => element.getClientRects().length > 0;
  if (!focused.matches("button") || isShown(focused)) return;
  const heir = [...group.children].find((each) => each.matches("button") && isShown(each));
  if (!heir && part) part.tabIndex = -1;
  (heir ?? part)?.focus({ preventScroll: true });
}
