// Draws `site`, which the page defines just before this script.
const [west, south, east, north] = site.bounds;
const element = (id) => document.getElementById(id);
const config = { responsive: true, displaylogo: false, scrollZoom: true, showSendToCloud: false,
  modeBarButtonsToRemove: ["select2d", "lasso2d", "sendChartToCloud"] };
const font = { family: "system-ui, Segoe UI, Helvetica, Arial, sans-serif", size: 11, color: "#1f2933" };
const BROWN = "#7a6a55";

// The index of the interval that holds a value, and how far into it the value lies.
function locate(axis, value) {
  const after = axis.findIndex((point) => point > value);
  const index = after < 0 ? axis.length - 2 : Math.max(after - 1, 0);
  return [index, Math.min(Math.max((value - axis[index]) / (axis[index + 1] - axis[index]), 0), 1)];
}

// Bilinear in a grid of x, y and z[y][x]; null beside a hole.
function interpolate(grid, x, y) {
  const [[i, u], [j, v]] = [locate(grid.x, x), locate(grid.y, y)];
  const corners = [grid.z[j][i], grid.z[j][i + 1], grid.z[j + 1][i], grid.z[j + 1][i + 1]];
  if (corners.includes(null)) return null;
  return (1 - v) * ((1 - u) * corners[0] + u * corners[1]) + v * ((1 - u) * corners[2] + u * corners[3]);
}

function thinned(grid, most) {
  const thin = (items) =>
    items.filter((_, index) => index % Math.ceil(items.length / most) === 0 || index === items.length - 1);
  return { x: thin(grid.x), y: thin(grid.y), z: thin(grid.z).map(thin) };
}

// The ground's brightness under a light from the north-west.
function shaded({ x, y, z }) {
  const sides = (index, axis) => [Math.max(index - 1, 0), Math.min(index + 1, axis.length - 1)];
  const brightness = (j, i) => {
    const [[left, right], [below, above]] = [sides(i, x), sides(j, y)];
    if ([z[j][left], z[j][right], z[below][i], z[above][i]].includes(null)) return null;
    const eastward = (z[j][right] - z[j][left]) / (x[right] - x[left]);
    const northward = (z[above][i] - z[below][i]) / (y[above] - y[below]);
    return (0.4 * eastward - 0.4 * northward + 0.82) / Math.hypot(eastward, northward, 1);
  };
  return { x, y, z: z.map((row, j) => row.map((_, i) => brightness(j, i))) };
}

function contours(grid, step, width, showlabels) {
  const { low, high } = site.contours;
  return { ...grid, type: "contour", hoverinfo: "skip", showscale: false, showlegend: false, connectgaps: false,
    autocontour: false, visible: high > low, line: { color: BROWN, width, smoothing: 0 },
    contours: { coloring: "none", start: Math.ceil(low / step) * step, end: high, size: step, showlabels,
      labelformat: "~f", labelfont: { size: 10, color: BROWN } } };
}

function describe(event) {
  const box = element("map").querySelector(".nsewdrag").getBoundingClientRect();
  const shares = [(event.clientX - box.left) / box.width, (box.bottom - event.clientY) / box.height];
  if (shares.some((share) => share < 0 || share > 1)) return null;
  const { xaxis, yaxis } = element("map").layout;
  const [x, y] = [xaxis, yaxis].map(({ range }, axis) => range[0] + shares[axis] * (range[1] - range[0]));
  const place = `x_m = ${x.toFixed(1)}, y_m = ${y.toFixed(1)}`;
  if (x < west || x > east || y < south || y > north) return `${place}; outside the site`;
  const height = interpolate(site.ground, x, y);
  const degrees = site.degrees.map((grid) => interpolate(grid, x, y).toFixed(6)).join(",");
  const ground = height === null ? "no height" : `ground at ${height.toFixed(1)} m`;
  return `${place}; ${ground}${degrees && `; longitude and latitude ${degrees}`}`;
}

async function drawMap() {
  const ground = thinned(site.ground, 300);
  const axis = (text, range) => ({ title: { text }, range, tickformat: "~f", showgrid: false, zeroline: false });
  const traces = [
    { ...shaded(ground), type: "heatmap", zsmooth: "best", zmin: -0.6, zmax: 0.9, hoverinfo: "skip",
      colorscale: [[0, "#55524b"], [1, "#fbfaf6"]], showscale: false },
    contours(ground, site.contours.step, 0.3, false),
    contours(ground, 5 * site.contours.step, 0.9, true),
    ...site.plan,
    { x: [], y: [], name: "Long section shown", mode: "lines", hoverinfo: "skip",
      line: { color: "#e08a00", width: 1.5, dash: "dash" } },
  ];
  const outline = { type: "rect", x0: west, x1: east, y0: south, y1: north, line: { color: "#1565a8", width: 1 } };
  await Plotly.newPlot("map", traces, { font, dragmode: "pan", hovermode: "closest", shapes: [outline],
    margin: { l: 70, r: 10, t: 10, b: 40 }, legend: { tracegroupgap: 0, y: 0.95 }, showlegend: site.plan.length > 0,
    xaxis: axis("x, east (m)", [west, east]),
    yaxis: { ...axis("y, north (m)", [south, north]), scaleanchor: "x" } }, config);
  for (const [kind, id] of [["mousemove", "pointer"], ["click", "pinned"]]) {
    element("map").addEventListener(kind, (event) => {
      element(id).textContent = describe(event) ?? element(id).textContent;
    });
  }
}

function drawRelief() {
  const tops = site.relief.flatMap((trace) => trace.z).filter((z) => z !== null);
  const low = tops.reduce((a, b) => Math.min(a, b), site.contours.low) - 1;
  const high = tops.reduce((a, b) => Math.max(a, b), site.contours.high) + 5;
  const side = Math.max(east - west, north - south, high - low) / 1.6;
  const axis = (text, range) => ({ title: { text }, range, tickformat: "~f", nticks: 5, showspikes: false });
  const surface = { ...thinned(site.ground, 200), type: "surface", showscale: false,
    colorscale: [[0, "#b9c9a3"], [1, "#e9e2d0"]], lighting: { ambient: 0.8, diffuse: 0.5, specular: 0 },
    hovertemplate: "x %{x:.1f}, y %{y:.1f}<br>ground at %{z:.1f} m<extra></extra>" };
  return Plotly.newPlot("relief", [surface, ...site.relief], { font, margin: { l: 0, r: 0, t: 0, b: 0 },
    legend: { tracegroupgap: 0, y: 0.95 },
    scene: { xaxis: axis("x, east", [west, east]), yaxis: axis("y, north", [south, north]),
      zaxis: axis("m", [low, high]), camera: { eye: { x: 1.8 * site.eye[0], y: 1.8 * site.eye[1], z: 1.1 } },
      aspectmode: "manual",
      aspectratio: { x: (east - west) / side, y: (north - south) / side, z: (high - low) / side } } }, config);
}

async function drawSection() {
  const { note, course, traces } = site.sections[element("choice").selectedIndex];
  element("note").textContent = note;
  // At least 30 m of height, or a level road would show its rounding as hills.
  const levels = traces.flatMap((trace) => trace.y).filter((level) => level !== null);
  const [low, high] = [Math.min(...levels), Math.max(...levels)];
  const margin = Math.max(0.05 * (high - low), 15 - (high - low) / 2);
  await Plotly.newPlot("section", traces, { font, hovermode: "x", margin: { l: 70, r: 10, t: 20, b: 40 },
    xaxis: { title: { text: "distance along it (m)" }, zeroline: false },
    yaxis: { title: { text: "elevation (m)" }, tickformat: "~f", hoverformat: ".1f", zeroline: false,
      range: [low - margin, high + margin] } },
    { ...config, scrollZoom: false });
  await Plotly.restyle("map", { x: [course[0]], y: [course[1]] }, [element("map").data.length - 1]);
}

async function drawAll() {
  await drawMap();
  if (site.sections.length) {
    element("choice").addEventListener("change", drawSection);
    await drawSection();
  }
  await drawRelief(); // last, since it needs WebGL, which not every computer has
  document.body.dataset.drawn = "true";
}

drawAll();
