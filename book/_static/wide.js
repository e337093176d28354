// Phones hide their scroll bars, so an equation or table that is too wide looks whole. Shrink it
// if a little is enough. Otherwise say that there is more, and let the keyboard reach it.
window.addEventListener("load", async () => {
  const SMALLEST = 0.75;
  const BOXES = "div.math > mjx-container, span.math, div:has(> table), .output, .output pre";
  const hints = new Map();

  function fit(box) {
    const maths = box.querySelector(":scope > mjx-math, :scope > mjx-container > mjx-math");
    const needed = () => (maths ? maths.getBoundingClientRect().width : box.scrollWidth);
    const overflows = () => box.clientWidth > 0 && needed() > box.clientWidth + 2;
    if (maths) {
      maths.style.fontSize = "";
      const scale = (box.clientWidth - 4) / needed();
      if (overflows()) maths.style.fontSize = `${100 * Math.max(scale, SMALLEST)}%`;
    }
    if (box.querySelector(":scope > table")) {
      box.style.removeProperty("--fit");
      const scale = (0.98 * box.clientWidth) / needed(); // Its borders do not shrink.
      if (overflows() && scale >= SMALLEST) box.style.setProperty("--fit", scale);
    }
    if (overflows() && !hints.has(box)) {
      const hint = document.createElement("span");
      hint.className = "scroll-hint";
      hint.textContent = "Scroll sideways for the rest →";
      (box.closest("div.math") ?? box).before(hint);
      hints.set(box, hint);
      box.tabIndex = 0;
    }
    if (hints.has(box)) hints.get(box).hidden = !overflows();
  }

  await window.MathJax?.startup?.promise;
  await document.fonts.ready;
  // A box is measured again when its fold opens or the phone turns.
  const widths = new Map();
  const observer = new ResizeObserver((entries) => {
    for (const { target, contentRect } of entries) {
      if (widths.get(target) !== contentRect.width) requestAnimationFrame(() => fit(target));
      widths.set(target, contentRect.width);
    }
  });
  document.querySelectorAll(`.bd-article :is(${BOXES})`).forEach((box) => observer.observe(box));
});
