// The shapes that the plan and the heat map share.

import { colour, font } from "../palette.js";

export function drawUe(pen, [x, y], radius, fill) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fillStyle = fill;
  pen.fill();
  if (radius < 3 && fill !== colour.paper) return;
  pen.lineWidth = 0.8;
  pen.strokeStyle = colour.ink;
  pen.stroke();
}

/** A triangle: hollow while asleep, and upside down while its policy is pending. Lost, a cross. */
export function drawAp(pen, [x, y], radius, condition) {
  pen.beginPath();
  pen.lineJoin = "round";
  pen.strokeStyle = colour.paper;
  if (condition === "lost") {
    const arm = Math.max(radius * 0.8, 3.5);
    for (const side of [-arm, arm]) {
      pen.moveTo(x - arm, y - side);
      pen.lineTo(x + arm, y + side);
    }
    pen.lineWidth = arm * 0.9;
    pen.stroke();
    pen.strokeStyle = colour.vermillion;
    pen.lineWidth = arm * 0.55;
    pen.stroke();
    return;
  }
  const up = condition === "behind" ? -radius : radius;
  pen.moveTo(x, y - up);
  pen.lineTo(x + radius, y + up * 0.75);
  pen.lineTo(x - radius, y + up * 0.75);
  pen.closePath();
  if (condition === "asleep") {
    Object.assign(pen, { fillStyle: colour.paper, strokeStyle: colour.muted, lineWidth: 1.3 });
    pen.fill();
    pen.stroke();
    return;
  }
  pen.lineWidth = radius / 3;
  if (radius > 4) pen.stroke();
  pen.fillStyle = condition === "behind" ? colour.orange : colour.ink;
  pen.fill();
}

export function drawRing(pen, [x, y], radius, hue = colour.blue) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.lineWidth = 2;
  pen.strokeStyle = hue;
  pen.stroke();
}

export function drawPilot(pen, [x, y], pilot) {
  Object.assign(pen, { textAlign: "center", textBaseline: "middle", fillStyle: colour.ink });
  pen.font = font(pilot < 100 ? 10 : 7, 600);
  pen.fillText(pilot, x, y + 0.5);
}

/** Text with a halo, which keeps it legible over lines. */
export function drawLabel(pen, text, [x, y], { align = "center", strong = false } = {}) {
  Object.assign(pen, { textAlign: align, textBaseline: "middle", lineJoin: "round", lineWidth: 3 });
  pen.font = strong ? font(12, 700) : font(11);
  pen.strokeStyle = colour.paper;
  pen.strokeText(text, x, y);
  pen.fillStyle = strong ? colour.ink : colour.muted;
  pen.fillText(text, x, y);
}
