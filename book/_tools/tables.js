// Runs in a loaded page with everything unfolded. Returns the tables that their boxes cut off.
async () => {
  // At a new width the sidebars slide into place, and only then do the tables shrink to fit.
  const sliding = () => document.getAnimations().some((each) => each instanceof CSSTransition);
  for (let still = 0; still < 4; still = sliding() ? 0 : still + 1) {
    await new Promise(requestAnimationFrame);
  }
  const edge = Math.min(innerWidth, document.querySelector("article")?.getBoundingClientRect().right);
  return [...document.querySelectorAll("article table")]
    .filter((table) => {
      const [own, box] = [table, table.parentElement].map((part) => part.getBoundingClientRect());
      return table.checkVisibility() && own.right > Math.min(box.right, edge) + 3;
    })
    .map((table) => table.textContent.trim().replace(/\s+/g, " ").slice(0, 100));
}
