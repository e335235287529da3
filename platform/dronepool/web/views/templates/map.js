/* Draws each figure.map with Leaflet, and lets long lists be searched. Names are only ever set as text. */
(() => {
  "use strict";
  const MOST_ORDER_LABELS = 80, LONGEST_LABEL = 28, LABEL_HEIGHT = 16;
  const MARK_SIZES = { depot: 16, stop: 14, outsourced: 12, home: 10, order: 9 };
  const maps = new WeakMap();

  function element(tag, text, className = "") {
    return Object.assign(document.createElement(tag), { textContent: text, className });
  }

  class PlanMap {
    constructor(figure) {
      Object.assign(this, JSON.parse(figure.dataset.map), { figure, hidden: new Set(), picked: {} });
      this.ground = figure.querySelector(".ground");
      this.list = figure.querySelector("select");
      this.map = L.map(this.ground, {
        ...(this.isFlat ? { crs: L.CRS.Simple, minZoom: -16, maxZoom: this.hasUnits ? 2 : 10 } : { maxZoom: 19 }),
        zoomSnap: this.tiles ? 0.5 : 0.1,
        zoomAnimation: false,
        attributionControl: false,
        scrollWheelZoom: false,
      });
      this.labels = this.map.createPane("labels");
      this.labels.style.zIndex = 620;
      this.arrows = L.layerGroup().addTo(this.map);
      this.frame(this.everywhere());
      if (this.hasUnits) L.control.scale({ imperial: false }).addTo(this.map);
      if (this.tiles) this.addStreets();
      this.addLayers();
      this.listen();
      this.annotate();
    }

    everywhere() {
      return [...this.sites.map((site) => site.place), ...this.trips.flatMap((trip) => trip.path)];
    }

    /* Show these places, and no less than about 600 m around a lone one. */
    frame(places) {
      const margin = Math.min(40, this.ground.clientWidth / 18);
      const closest = this.isFlat ? (this.hasUnits ? -1 : 10) : 16;
      this.map.fitBounds(places.length ? places : [[0, 0]], { padding: [margin, margin], maxZoom: closest, animate: false });
    }

    addStreets() {
      const streets = L.tileLayer(this.tiles.url, { maxZoom: 19, referrerPolicy: "origin" }).addTo(this.map);
      if (this.tiles.credit) {
        // Leaflet takes a credit as HTML.
        L.control.attribution({ prefix: false }).addAttribution(element("p", this.tiles.credit).innerHTML).addTo(this.map);
      }
      this.figure.querySelector(".map-streets").addEventListener("change", (event) => {
        if (event.target.checked) streets.addTo(this.map);
        else streets.remove();
      });
    }

    addLayers() {
      const add = (layer, text, pick) => {
        layer.bindTooltip(() => element("span", text), { sticky: true }).addTo(this.map);
        // Leaflet's handlers for a tooltip would put each of thousands of shapes in the Tab order.
        layer.getElement().setAttribute("tabindex", "-1");
        return layer.on("click", pick);
      };
      for (const zone of this.zones) {
        const text = `No-fly zone: ${zone.name}`;
        zone.layer = add(L.polygon(zone.rings, { className: "zone", smoothFactor: 0.3 }), text, () => this.describe([text]));
      }
      this.trips.forEach((trip, at) => {
        const line = L.polyline(trip.path, { className: `trip ${trip.kind} ${trip.colour}`, smoothFactor: 0.3 });
        trip.layer = add(line, trip.text, () => this.pick({ trip: at }, false));
      });
      const radius = this.figure.classList.contains("crowded") ? 3.2 : 5;
      this.sites.forEach((site, at) => {
        const className = `${site.kind} ${site.colour}`;
        const icon = L.divIcon({ className: `mark ${className}`, iconSize: MARK_SIZES[site.kind] });
        const mark = site.kind === "order"
          ? L.circleMarker(site.place, { className, radius })
          : L.marker(site.place, { icon, keyboard: false, zIndexOffset: site.kind === "depot" ? 10000 : 0 });
        site.layer = add(mark, site.text, () => this.pick({ site: at }, false));
      });
    }

    listen() {
      this.map.on("moveend resize", () => this.annotate());
      // The wheel scrolls the page until the map has been clicked or tabbed to.
      this.ground.addEventListener("focusin", () => this.map.scrollWheelZoom.enable());
      this.ground.addEventListener("focusout", () => this.map.scrollWheelZoom.disable());
      this.ground.addEventListener("keydown", (event) => event.key === "Escape" && this.pick({}));
      this.figure.querySelector(".map-reset").addEventListener("click", () => this.pick({}));
      this.list?.addEventListener("change", () => this.pick(this.list.value ? { trip: Number(this.list.value) } : {}));
      this.figure.querySelector("fieldset")?.addEventListener("change", ({ target }) => {
        this.hidden[target.checked ? "delete" : "add"](target.value);
        this.restyle();
      });
    }

    /* Pick a trip or a site by its position. An order brings its trip with it. */
    pick(positions, shouldFrame = true) {
      const site = this.sites[positions.site];
      const at = positions.trip ?? site?.trip;
      const trip = this.trips[at];
      this.picked = { site, trip };
      if (this.list) this.list.value = trip ? at : "";
      this.describe([site?.text, trip?.text, trip?.calls.map(([, text]) => text).join(" → ")]);
      if (shouldFrame) this.frame(trip?.path.length ? trip.path : site ? [site.place] : this.everywhere());
      trip?.layer.bringToFront();
      for (const stop of this.pickedSites()) stop.layer.bringToFront?.();
      this.restyle();
    }

    pickedSites() {
      const { site, trip } = this.picked;
      return new Set([site, ...(trip?.calls ?? []).map(([at]) => this.sites[at])].filter(Boolean));
    }

    describe(lines) {
      this.figure.querySelector(".map-picked").replaceChildren(...lines.filter(Boolean).map((line) => element("p", line)));
    }

    restyle() {
      const chosen = this.pickedSites().add(this.picked.trip);
      for (const thing of [...this.sites, ...this.trips]) {
        const { classList } = thing.layer.getElement();
        thing.isFaded = !chosen.has(thing) && (Boolean(this.picked.trip) || this.hidden.has(thing.colour));
        classList.toggle("faded", thing.isFaded);
        classList.toggle("picked", chosen.has(thing));
      }
      this.annotate();
    }

    annotate() {
      this.drawArrows();
      this.drawLabels();
    }

    /* Which way a trip goes: on each long part of the picked one, or else once on a truck's route or a one-way flight. */
    drawArrows() {
      this.arrows.clearLayers();
      const oneWay = this.trips.filter((trip) => !trip.isFaded && ["away", "truck"].includes(trip.kind));
      for (const trip of this.picked.trip ? [this.picked.trip] : oneWay.length > 60 ? [] : oneWay) {
        const points = trip.path.map((place) => this.map.latLngToLayerPoint(place));
        const parts = points.slice(1).map((end, at) => ({ start: points[at], step: end.subtract(points[at]) }));
        const length = (part) => Math.hypot(part.step.x, part.step.y);
        const long = parts.filter((part) => length(part) > 50).sort((a, b) => length(b) - length(a));
        for (const { start, step } of this.picked.trip ? long : long.slice(0, 1)) {
          const html = element("div", "", `arrow ${trip.colour}`);
          html.style.transform = `rotate(${Math.atan2(step.y, step.x)}rad)`;
          const place = this.map.layerPointToLatLng(start.add(step.multiplyBy(0.4)));
          const icon = L.divIcon({ html, className: "", iconSize: 12 });
          L.marker(place, { icon, interactive: false, keyboard: false }).addTo(this.arrows);
        }
      }
    }

    /* Greedy placement, the most wanted first. A label that finds no free side is left out until there is room. */
    drawLabels() {
      const size = this.map.getSize(), corner = this.ground.getBoundingClientRect();
      const view = L.bounds([0, 0], size);
      const locate = (place) => this.map.latLngToContainerPoint(place);
      const inView = this.sites.map((site) => ({ site, at: locate(site.place) })).filter(({ at }) => view.contains(at));
      const chosen = this.pickedSites();
      const isStrong = ({ site }) => chosen.has(site) || site.kind === "depot";
      const rest = inView.filter((one) => !isStrong(one) && !one.site.isFaded && one.site.kind !== "home");
      const hasRoom = rest.length <= MOST_ORDER_LABELS * Math.min(1, (size.x * size.y) / 600000);
      const box = (x, y, width, height) => L.bounds([x, y], [x + width, y + height]);
      const markBox = ({ site, at }) => {
        const width = MARK_SIZES[site.kind];
        return box(at.x - width / 2, at.y - width / 2, width, width);
      };
      const taken = [...this.ground.querySelectorAll(".leaflet-control")]
        .map((control) => control.getBoundingClientRect())
        .map((rect) => box(rect.x - corner.x, rect.y - corner.y, rect.width, rect.height));
      const place = (name, at, className, offsets) => {
        const letters = [...name];
        const text = letters.length > LONGEST_LABEL ? `${letters.slice(0, LONGEST_LABEL - 1).join("")}…` : name;
        const label = this.labels.appendChild(element("div", text.replace(/\s/g, " "), `map-label ${className}`));
        const width = label.offsetWidth + 1;
        const spot = offsets(width, LABEL_HEIGHT)
          .map(([x, y]) => box(Math.round(at.x + x), Math.round(at.y + y), width, LABEL_HEIGHT))
          .find((one) => view.contains(one) && !taken.some((other) => other.overlaps(one)));
        if (!spot) return label.remove();
        taken.push(spot);
        L.DomUtil.setPosition(label, this.map.containerPointToLayerPoint(spot.min));
      };
      const beside = (gap) => (w, h) => [
        [gap, -h / 2], [-gap - w, -h / 2], [-w / 2, -gap - h], [-w / 2, gap],
        [gap, -gap - h], [-gap - w, -gap - h], [gap, gap], [-gap - w, gap],
      ];

      this.labels.replaceChildren();
      const strong = inView.filter(isStrong).sort((a, b) => chosen.has(b.site) - chosen.has(a.site));
      taken.push(...strong.map(markBox));
      for (const { site, at } of strong.slice(0, MOST_ORDER_LABELS)) place(site.name, at, "strong", beside(11));
      if (hasRoom) taken.push(...rest.map(markBox));
      const large = this.zones.filter(({ layer }) => {
        const bounds = layer.getBounds();
        const extent = L.bounds(locate(bounds.getNorthWest()), locate(bounds.getSouthEast()));
        return view.intersects(extent) && extent.getSize().x > 45 && layer.getLatLngs().length === 1;
      });
      for (const zone of large.slice(0, MOST_ORDER_LABELS)) {
        place(zone.name, locate(zone.layer.getCenter()), "of-zone", (w, h) => [[-w / 2, -h / 2], ...beside(8)(w, h)]);
      }
      if (hasRoom) for (const { site, at } of rest) place(site.name, at, "", beside(8));
    }
  }

  function letFind(label) {
    const rows = [...label.parentElement.querySelectorAll("tbody tr")];
    const texts = rows.map((row) => [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase());
    const output = label.querySelector("output"), enter = letStep(rows);
    label.hidden = false;
    output.textContent = `${rows.length} in all`;
    label.append(element("span", "Up and down arrows move through the list.", "muted keys"));
    label.addEventListener("input", ({ target }) => {
      const words = target.value.toLowerCase().split(/\s+/);
      rows.forEach((row, at) => { row.hidden = !words.every((word) => texts[at].includes(word)); });
      output.textContent = `${rows.filter((row) => !row.hidden).length} of ${rows.length}`;
      enter();
    });
  }

  /* A roving tab index: Tab stops at one row of a long list. Returns what moves that stop to the first row shown. */
  function letStep(rows) {
    const controls = rows.map((row) => row.querySelector("button, input:enabled")).filter(Boolean);
    const shown = () => controls.filter((control) => !control.closest("tr").hidden);
    const stopAt = (stop) => controls.forEach((control) => { control.tabIndex = control === stop ? 0 : -1; });
    rows[0].parentElement.addEventListener("keydown", (event) => {
      const all = shown(), at = all.indexOf(event.target);
      const to = { ArrowDown: at + 1, ArrowUp: at - 1, PageDown: at + 10, PageUp: at - 10, Home: 0, End: all.length }[event.key];
      if (at < 0 || to === undefined) return;
      const next = all[Math.max(0, Math.min(to, all.length - 1))];
      event.preventDefault();
      stopAt(next);
      next.focus();
    });
    stopAt(controls[0]);
    return () => stopAt(shown()[0]);
  }

  function draw(root) {
    for (const figure of root.querySelectorAll("figure.map")) {
      if (!maps.has(figure)) maps.set(figure, new PlanMap(figure));
    }
    root.querySelectorAll(".find[hidden]").forEach(letFind);
  }

  /* A button picks on the nearest map that shares an ancestor with it. */
  document.addEventListener("click", ({ target }) => {
    const button = target.closest("button[data-trip], button[data-site]");
    let holder = button;
    while (holder && !holder.querySelector("figure.map")) holder = holder.parentElement;
    const map = holder && maps.get(holder.querySelector("figure.map"));
    if (!map) return;
    const { trip, site } = button.dataset;
    map.pick(trip ? { trip: Number(trip) } : { site: Number(site) });
    map.figure.scrollIntoView({ block: "nearest" });
    map.ground.focus({ preventScroll: true });
  });

  window.Dronepool = { draw };
  draw(document);
})();
