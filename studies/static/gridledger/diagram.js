// The network diagram, on a canvas so that 10,000 buses still pan smoothly.
(() => {
  // Darker and thicker both mean more risk, so the scale reads without colour vision too.
  const CLASSES = [
    { from: 0, colour: "#c3cbd4", width: 1, label: "no overload" },
    { from: 1e-12, colour: "#f2c14e", width: 1.8, label: "under 1e-6" },
    { from: 1e-6, colour: "#f07f2e", width: 2.4, label: "from 1e-6" },
    { from: 1e-4, colour: "#c23a52", width: 3.2, label: "from 1e-4" },
    { from: 1e-2, colour: "#4a0c6b", width: 4.4, label: "from 0.01" },
  ];
  const MOST_LABELS = 140;

  class Diagram {
    constructor(root, data) {
      this.root = root;
      this.canvas = root.querySelector("canvas");
      this.buses = data.buses.map(([number, name, x, y]) => ({ number, name, x, y: -y }));
      const parallels = new Map();
      this.branches = data.branches.map(([label, start, end]) => {
        const [a, b] = [Math.min(start, end), Math.max(start, end)];
        const group = parallels.get(`${a} ${b}`) ?? parallels.set(`${a} ${b}`, []).get(`${a} ${b}`);
        const risk = data.risk[label] ?? 0;
        const rank = CLASSES.findLastIndex((level) => risk >= level.from);
        const branch = { label, a: this.buses[a], b: this.buses[b], ends: [start, end], risk, rank, group };
        branch.chosen = data.chosen?.includes(label);
        group.push(branch);
        return branch;
      });
      this.legend();
      this.listen();
      new ResizeObserver(() => this.fit()).observe(this.canvas);
    }

    legend() {
      for (const level of CLASSES) {
        const item = this.root.querySelector(".legend").appendChild(document.createElement("li"));
        const swatch = item.appendChild(document.createElement("i"));
        swatch.style.background = level.colour;
        swatch.style.height = `${level.width + 1}px`;
        item.append(level.label);
      }
    }

    fit() {
      [this.width, this.height] = [this.canvas.clientWidth, this.canvas.clientHeight];
      this.canvas.width = this.width * devicePixelRatio;
      this.canvas.height = this.height * devicePixelRatio;
      const span = (key) => this.buses.reduce(([lo, hi], bus) => [Math.min(lo, bus[key]), Math.max(hi, bus[key])], [Infinity, -Infinity]);
      const [[left, right], [top, bottom]] = [span("x"), span("y")];
      this.scale = this.whole = Math.min((this.width - 130) / (right - left || 1), (this.height - 50) / (bottom - top || 1));
      this.centre = { x: (left + right) / 2, y: (top + bottom) / 2 };
      this.redraw();
    }

    at(bus) {
      return [(bus.x - this.centre.x) * this.scale + this.width / 2, (bus.y - this.centre.y) * this.scale + this.height / 2];
    }

    // Parallel circuits are drawn side by side once there is room for that.
    segment(branch) {
      const [[x1, y1], [x2, y2]] = [this.at(branch.a), this.at(branch.b)];
      const length = Math.hypot(x2 - x1, y2 - y1) || 1;
      const side = (branch.group.indexOf(branch) - (branch.group.length - 1) / 2) * Math.min(7, length / 8);
      const [dx, dy] = [((y1 - y2) / length) * side, ((x2 - x1) / length) * side];
      return [x1 + dx, y1 + dy, x2 + dx, y2 + dy];
    }

    redraw() {
      this.frame ||= requestAnimationFrame(() => {
        this.frame = 0;
        this.draw();
      });
    }

    draw() {
      const pen = this.canvas.getContext("2d");
      pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
      pen.clearRect(0, 0, this.width, this.height);
      const stroke = (branches, colour, width) => {
        pen.beginPath();
        for (const [x1, y1, x2, y2] of branches.map((branch) => this.segment(branch))) {
          if (Math.max(x1, x2) < 0 || Math.max(y1, y2) < 0 || Math.min(x1, x2) > this.width || Math.min(y1, y2) > this.height) continue;
          pen.moveTo(x1, y1);
          pen.lineTo(x2 + 0.01, y2);
        }
        Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineCap: width > 1 ? "round" : "butt" });
        pen.stroke();
      };
      stroke(this.branches.filter((branch) => branch.chosen), "#b5dcf7", 15);
      CLASSES.forEach((level, rank) => stroke(this.branches.filter((branch) => branch.rank === rank), level.colour, level.width));
      const seen = this.buses.map((bus) => [bus, ...this.at(bus)]).filter(([, x, y]) => x > 0 && y > 0 && x < this.width && y < this.height);
      if (seen.length <= MOST_LABELS) this.label(pen, seen);
      this.root.dataset.drawn = this.branches.length;
    }

    label(pen, seen) {
      Object.assign(pen, { font: "11px system-ui, sans-serif", fillStyle: "#1c2733", strokeStyle: "#fff", lineWidth: 3, textAlign: "center" });
      const taken = [];
      for (const [bus, x, y] of seen) {
        pen.fillRect(x - 2.5, y - 2.5, 5, 5);
        const text = `${bus.number} ${bus.name}`.trim();
        const half = pen.measureText(text).width / 2 + 2;
        const free = [y - 7, y + 15].find((at) => !taken.some(([tx, ty, th]) => Math.abs(tx - x) < th + half && Math.abs(ty - at) < 12));
        if (free === undefined) continue;
        taken.push([x, free, half]);
        pen.strokeText(text, x, free);
        pen.fillText(text, x, free);
      }
    }

    nearest(x, y) {
      let [best, least] = [null, 7];
      for (const branch of this.branches) {
        const [x1, y1, x2, y2] = this.segment(branch);
        const along = Math.max(0, Math.min(1, ((x - x1) * (x2 - x1) + (y - y1) * (y2 - y1)) / ((x2 - x1) ** 2 + (y2 - y1) ** 2 || 1)));
        const distance = Math.hypot(x1 + along * (x2 - x1) - x, y1 + along * (y2 - y1) - y) - 0.6 * branch.rank;
        if (distance < least) [best, least] = [branch, distance];
      }
      return best;
    }

    zoom(factor, x = this.width / 2, y = this.height / 2) {
      const scale = Math.max(this.whole / 2, Math.min(this.scale * factor, this.whole * 2000));
      this.centre.x += (x - this.width / 2) * (1 / this.scale - 1 / scale);
      this.centre.y += (y - this.height / 2) * (1 / this.scale - 1 / scale);
      this.scale = scale;
      this.redraw();
    }

    pan(dx, dy) {
      this.centre.x -= dx / this.scale;
      this.centre.y -= dy / this.scale;
      this.redraw();
    }

    find(text) {
      const words = text.trim().toLowerCase();
      const bus = this.buses.find((each) => String(each.number) === words) ?? this.buses.find((each) => each.name.toLowerCase().includes(words));
      if (!words || !bus) return false;
      this.centre = { x: bus.x, y: bus.y };
      this.scale = this.whole * Math.max(1.5, Math.sqrt(this.buses.length) / 2.5);
      this.redraw();
      return true;
    }

    hover(event) {
      const branch = this.nearest(event.offsetX, event.offsetY);
      this.canvas.style.cursor = branch ? "pointer" : "";
      if (!branch) return void delete this.canvas.dataset.tip;
      const names = branch.ends.map((end) => this.buses[end].name).filter(Boolean).join(" to ");
      const risk = !branch.risk ? "No overload" : `P(overload) ${branch.risk < 1e-3 ? branch.risk.toExponential(1) : branch.risk.toPrecision(3)}`;
      this.canvas.dataset.tip = `${branch.label} ${names}\n${risk}`;
    }

    listen() {
      const { canvas, root } = this;
      let drag = null;
      canvas.addEventListener("pointerdown", (event) => {
        drag = { x: event.clientX, y: event.clientY, moved: 0 };
        canvas.setPointerCapture(event.pointerId);
      });
      canvas.addEventListener("pointermove", (event) => {
        if (!drag) return this.hover(event);
        const [dx, dy] = [event.clientX - drag.x, event.clientY - drag.y];
        drag = { x: event.clientX, y: event.clientY, moved: drag.moved + Math.hypot(dx, dy) };
        this.pan(dx, dy);
      });
      canvas.addEventListener("pointerup", (event) => {
        const branch = drag?.moved < 4 && this.nearest(event.offsetX, event.offsetY);
        drag = null;
        if (branch) location.href = `${root.dataset.lines}${encodeURIComponent(branch.label)}/`;
      });
      canvas.addEventListener("wheel", (event) => {
        if (root.closest(".figures") && document.activeElement !== canvas) return; // let the page scroll past
        event.preventDefault();
        this.zoom(Math.exp(-event.deltaY / 400), event.offsetX, event.offsetY);
      });
      const commands = {
        "+": () => this.zoom(1.6), "=": () => this.zoom(1.6), "-": () => this.zoom(1 / 1.6), 0: () => this.fit(),
        ArrowLeft: () => this.pan(60, 0), ArrowRight: () => this.pan(-60, 0), ArrowUp: () => this.pan(0, 60), ArrowDown: () => this.pan(0, -60),
      };
      canvas.addEventListener("keydown", (event) => {
        if (!commands[event.key]) return;
        event.preventDefault();
        commands[event.key]();
      });
      for (const button of root.querySelectorAll("[data-key]")) button.addEventListener("click", commands[button.dataset.key]);
      root.querySelector("form")?.addEventListener("submit", (event) => {
        event.preventDefault();
        root.querySelector("output").textContent = this.find(event.target.elements.bus.value) ? "" : "No such bus.";
      });
    }
  }

  for (const root of document.querySelectorAll(".diagram")) {
    fetch(root.dataset.source).then((answer) => answer.json()).then((data) => new Diagram(root, data));
  }
})();
