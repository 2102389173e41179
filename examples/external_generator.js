// A generator as an external member, for Node. docs/external.md has the protocol.
// Its fuel costs FUEL * output + STRAIN * output² an hour. No step depends on another, so each answer is a formula.

const readline = require("node:readline");

const RATING_KW = 3;
const FUEL_PER_KWH = 0.22;
const STRAIN_PER_KW2_H = 0.02;

let hours = 0;

const sum = (values) => values.reduce((total, value) => total + value, 0);
// Power is positive when drawn, so a generator's is negative.
const cost = (powerKw) => hours * (STRAIN_PER_KW2_H * powerKw ** 2 - FUEL_PER_KWH * powerKw);
const best = (price, targetKw, rho) =>
  Math.min(Math.max((FUEL_PER_KWH - price + rho * targetKw) / (2 * STRAIN_PER_KW2_H + rho), -RATING_KW), 0);

function answer(message) {
  switch (message.type) {
    case "open":
      hours = message.step_h;
      return { low_kw: Array(message.steps).fill(-RATING_KW), high_kw: Array(message.steps).fill(0) };
    case "respond": {
      const profileKw = message.price.map((price, step) => best(price, message.target_kw[step], message.rho[step]));
      return { power_kw: profileKw, cost: sum(profileKw.map(cost)) };
    }
    case "bound":
      return { value: sum(message.price.map((price) => cost(best(price, 0, 0)) + hours * price * best(price, 0, 0))) };
    case "deliver":
      return { power_kw: message.power_kw, cost: cost(message.power_kw) };
    case "close":
      return process.exit(0);
    default:
      return {};
  }
}

readline.createInterface({ input: process.stdin }).on("line", (line) => {
  console.log(JSON.stringify(answer(JSON.parse(line))));
});
