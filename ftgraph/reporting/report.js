// Each viewer shows one page at a time, and zooms it. Without this script all pages are shown.
for (const viewer of document.querySelectorAll(".viewer")) {
  const pages = [...viewer.querySelectorAll(".page")];
  const choice = viewer.querySelector("select");
  let current = 0, zoom = 1, drag = null;
  const stage = () => pages[current].querySelector(".stage");
  const picture = () => stage().firstElementChild;
  const on = (name, action) => viewer.querySelector(`button[id$="${name}"]`)?.addEventListener("click", action);

  // The point (x, y) of the stage stays where it is.
  function scale(factor, x = stage().clientWidth / 2, y = stage().clientHeight / 2) {
    const area = stage(), before = picture().getBoundingClientRect(), frame = area.getBoundingClientRect();
    const next = Math.min(Math.max(zoom * factor, 0.25), 40);
    factor = next / zoom;
    zoom = next;
    area.style.setProperty("--height", `${area.offsetHeight}px`);
    area.style.setProperty("--width", `${before.width * factor}px`);
    area.classList.add("zoomed");
    const after = picture().getBoundingClientRect();
    area.scrollLeft += after.left + (frame.left + x - before.left) * factor - frame.left - x;
    area.scrollTop += after.top + (frame.top + y - before.top) * factor - frame.top - y;
  }

  function fit() {
    zoom = 1;
    stage().classList.remove("zoomed");
  }

  function show(index) {
    fit();
    pages[current].classList.remove("shown");
    current = index;
    pages[current].classList.add("shown");
    if (choice) choice.selectedIndex = current;
  }

  function follow() {
    const index = pages.findIndex((page) => `#${page.id}` === location.hash);
    if (index >= 0 || !location.hash) show(Math.max(index, 0));
    if (index >= 0) viewer.scrollIntoView();
  }

  const go = (index) => pages[index] && (location.hash = pages[index].id);
  on("larger", () => scale(1.4));
  on("smaller", () => scale(1 / 1.4));
  on("fit", fit);
  on("previous", () => go(current - 1));
  on("next", () => go(current + 1));
  choice?.addEventListener("change", () => go(choice.selectedIndex));
  viewer.addEventListener("wheel", (event) => {
    if (!event.ctrlKey) return;
    event.preventDefault();
    const frame = stage().getBoundingClientRect();
    scale(Math.exp(-event.deltaY / 400), event.clientX - frame.left, event.clientY - frame.top);
  }, { passive: false });
  viewer.addEventListener("mousedown", (event) => {
    if (event.button || !event.target.closest("svg") || event.target.closest("a")) return;
    event.preventDefault();
    drag = [stage().scrollLeft + event.clientX, stage().scrollTop + event.clientY];
  });
  addEventListener("mousemove", (event) => drag && stage().scrollTo(drag[0] - event.clientX, drag[1] - event.clientY));
  addEventListener("mouseup", () => (drag = null));
  addEventListener("hashchange", follow);
  viewer.classList.add("live");
  show(0);
  follow();
}
