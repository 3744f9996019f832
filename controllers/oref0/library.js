// oref0's own modules, on a simulated clock, and spared from working out the same thing twice.
"use strict";
const path = require("path");

const MINUTE = 60000;

module.exports = function load(folder) {
  const file = (name) => require.resolve(path.join(folder, "lib", name));
  const replace = (name, wrap) => {
    const original = require(name);
    require.cache[name].exports = wrap(original);
  };
  const present = { time: 0, pastInsulin: new Map() };

  const parsed = new Map();
  replace(require.resolve("moment-timezone", { paths: [folder] }), (parse) => (time) => {
    if (typeof time !== "string") return parse(time);
    if (!parsed.has(time)) parsed.set(time, parse(time).valueOf());
    return parsed.get(time);
  });
  // Autosens and the meal module ask again and again what was on board at each earlier reading.
  replace(file("iob"), (onBoard) => (inputs, onlyThen, treatments) => {
    const time = Number(inputs.clock);
    if (!onlyThen || time >= present.time) return onBoard(inputs, onlyThen, treatments);
    if (!present.pastInsulin.has(time)) present.pastInsulin.set(time, onBoard(inputs, true, treatments));
    return present.pastInsulin.get(time);
  });
  const detectSensitivity = require(file("determine-basal/autosens"));

  return {
    insulinOnBoard: require(file("iob")),
    mealsOnBoard: require(file("meal")),
    lastGlucose: require(file("glucose-get-last")),
    determineBasal: require(file("determine-basal/determine-basal")),
    tempBasalFunctions: require(file("basal-set-temp")),
    defaults: require(file("profile")).defaults,

    turnTo(time, pastInsulin) {
      Object.assign(present, { time, pastInsulin });
      for (const then of pastInsulin.keys()) if (then < time - 1440 * MINUTE) pastInsulin.delete(then);
    },

    // As bin/oref0-detect-sensitivity.js does: the lower of the ratios over 8 and over 24 hours.
    autosens(history, profile, glucose_data, carbs, temptargets) {
      const RealDate = Date;
      globalThis.Date = function (...given) {
        return given.length ? new RealDate(...given) : new RealDate(present.time);
      };
      Object.setPrototypeOf(Date, RealDate).prototype = RealDate.prototype;
      try {
        const inputs = { glucose_data, carbs, temptargets, basalprofile: profile.basalprofile };
        const over = (deviations) =>
          detectSensitivity({ ...inputs, iob_inputs: { history, profile: { ...profile } }, deviations }).ratio;
        return { ratio: Math.min(over(96), over(288)) };
      } finally {
        globalThis.Date = RealDate;
      }
    },
  };
};
