// What the tests ask of a report, alike in each browser.
{
  // Every block that the pointer finds in the first panel, at each place of the slider.
  pointing() {
    const canvas = document.querySelector("canvas"), slider = document.querySelector(".viewer input");
    const swatches = Object.fromEntries(
      [...document.querySelectorAll(".swatch")].map(each => [each.style.borderColor, each.textContent]));
    const found = new Map(), copy = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });
    for (let at = 0; at <= slider.max; at++) {
      slider.value = at;
      slider.dispatchEvent(new Event("input", { bubbles: true }));
      Object.assign(copy.canvas, { width: canvas.width, height: canvas.height });
      copy.drawImage(canvas, 0, 0);
      for (let x = 45; x < canvas.width; x += 31) {
        for (let y = 5; y < canvas.height - 40; y += 31) {
          const [red, green, blue] = copy.getImageData(x, y, 1, 1).data;
          const swatch = swatches[`rgb(${red}, ${green}, ${blue})`];
          if (!swatch) continue;
          canvas.onpointermove({ offsetX: x + 0.5, offsetY: y + 0.5 });
          const rows = [...document.querySelectorAll(".values div")];
          const block = Object.fromEntries(rows.map(row => [...row.children].map(part => part.textContent)));
          found.set([block.x, block.y, block.z, swatch].join(), { ...block, swatch });
        }
      }
    }
    return [...found.values()];
  },

  coloured() {
    const canvas = document.querySelector("canvas");
    const pen = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
    pen.drawImage(canvas, 0, 0);
    const { data } = pen.getImageData(0, 0, canvas.width, canvas.height);
    return data.filter((red, n) => n % 4 === 0 && Math.abs(red - data[n + 2]) > 5).length;
  },

  async stepping() {
    const slider = document.querySelector(".viewer input"), steps = [];
    for (const at of [0, 1, 2]) {
      slider.value = at;
      slider.dispatchEvent(new Event("input", { bubbles: true }));
      await new Promise(resolve => setTimeout(resolve, 60));
      steps.push([document.querySelector("canvas").clientHeight, slider.parentElement.textContent]);
    }
    return steps;
  },

  // Whatever lies beyond the window, and any toolbar.
  hidden() {
    const width = document.documentElement.clientWidth;
    const parts = "th, td, p, dd, select, button, input, canvas, .legend, .xtitle, .ytitle, .modebar-btn";
    return [...document.querySelectorAll(parts)].filter(part => {
      const box = part.getBoundingClientRect();
      return box.width && (box.right > width + 1 || box.left < -1 || part.matches(".modebar-btn"));
    }).map(part => part.textContent || part.tagName);
  },

  agreeing() {
    return [document.querySelector("select[aria-label=Plan]").value, document.querySelector("canvas").ariaLabel];
  },
}
