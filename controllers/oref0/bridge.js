// Runs oref0 for a batch of lanes. One JSON line comes in per step, and one goes out.
// The first line holds the lanes' profiles; the argument is the folder of the oref0 package.
"use strict";
const path = require("path");
const readline = require("readline");

// oref0 parses the same timestamps again and again, which takes half of its time: remember them.
const parserFile = require.resolve("moment-timezone", { paths: [process.argv[2]] });
const parse = require(parserFile);
const parsed = new Map();
require.cache[parserFile].exports = (time) => {
  if (typeof time !== "string") return parse(time);
  if (!parsed.has(time)) parsed.set(time, parse(time).valueOf());
  return parsed.get(time);
};

const part = (name) => require(path.join(process.argv[2], "lib", name));
const insulinOnBoard = part("iob");
const mealsOnBoard = part("meal");
const lastGlucose = part("glucose-get-last");
const determineBasal = part("determine-basal/determine-basal");
const autosens = part("determine-basal/autosens");
const tempBasalFunctions = part("basal-set-temp");
const defaults = part("profile").defaults;

const MINUTE = 60000;
const START = Date.UTC(2020, 0, 1);
const send = process.stdout.write.bind(process.stdout);
// oref0 narrates every step; a real crash still reaches stderr through Node itself.
console.log = console.error = process.stderr.write = () => true;

function newLane(settings) {
  const profile = {
    ...defaults(),
    ...settings,
    max_daily_basal: settings.current_basal,
    basalprofile: [{ i: 0, start: "00:00:00", minutes: 0, rate: settings.current_basal }],
    isfProfile: { sensitivities: [{ i: 0, start: "00:00:00", offset: 0, sensitivity: settings.sens }] },
  };
  return { profile, history: [], glucose: [], carbs: [], temp: null, sensitivity: { ratio: 1 } };
}

const since = (events, time) => events.filter((event) => event.date > time);

function record(lane, now, [reading, carbs, bolus]) {
  const stamped = (date) => ({ date, timestamp: new Date(date).toISOString() });
  const stamp = stamped(now);
  if (bolus > 0) lane.history.unshift({ ...stamped(now - 5 * MINUTE), _type: "Bolus", amount: bolus });
  if (carbs > 0) lane.carbs.unshift({ ...stamp, created_at: stamp.timestamp, carbs });
  if (reading !== null) {
    const glucose = Math.round(reading);
    lane.glucose.unshift({ date: now, dateString: stamp.timestamp, glucose, device: "fakecgm" });
  }
  for (const name of ["history", "glucose", "carbs"]) lane[name] = since(lane[name], now - 1440 * MINUTE);
  return stamp;
}

function decide(lane, minute, seen) {
  const now = START + minute * MINUTE;
  const clock = record(lane, now, seen).timestamp;
  const [, , , mealBolus, exerciseTarget] = seen;
  const profile = { ...lane.profile };
  const { basalprofile } = profile;
  if (exerciseTarget) Object.assign(profile, { min_bg: exerciseTarget, max_bg: exerciseTarget, temptargetSet: true });
  if (minute >= 480 && minute % 120 === 0 && lane.glucose.length >= 72) {
    const iob_inputs = { history: lane.history, profile: { ...profile } };
    const inputs = { iob_inputs, carbs: lane.carbs, glucose_data: lane.glucose, basalprofile };
    lane.sensitivity = autosens({ ...inputs, temptargets: [], retrospective: true, deviations: 96 });
  }
  const minutesLeft = lane.temp ? Math.max(0, (lane.temp.date - now) / MINUTE + lane.temp.duration) : 0;
  let rate = minutesLeft > 0 ? lane.temp.rate : profile.current_basal;
  let microbolus = 0;
  if (lane.glucose.length > 0) {
    const history = since(lane.history, now - (profile.dia + 1) * 60 * MINUTE);
    if (mealBolus > 0) history.unshift({ timestamp: clock, _type: "Bolus", amount: mealBolus });
    const glucose = lane.glucose.slice(0, 84);
    const iob = insulinOnBoard({ history, profile, clock, autosens: lane.sensitivity });
    const meal = mealsOnBoard({ history, profile: { ...profile }, basalprofile, clock, carbs: lane.carbs, glucose });
    const running = { temp: "absolute", rate: minutesLeft > 0 ? rate : 0, duration: minutesLeft };
    const advice = determineBasal(
      lastGlucose(glucose), running, iob, profile, lane.sensitivity, meal, tempBasalFunctions, true, 300, new Date(now),
    );
    if (advice.error) throw new Error(advice.error);
    microbolus = advice.units || 0;
    if (advice.rate !== undefined && advice.duration !== undefined) {
      lane.temp = { date: now, timestamp: clock, eventType: "Temp Basal", rate: advice.rate, duration: advice.duration };
      lane.history.unshift(lane.temp);
      rate = advice.duration > 0 ? advice.rate : profile.current_basal;
    }
  }
  return [rate, microbolus];
}

let lanes = null;
readline.createInterface({ input: process.stdin }).on("line", (line) => {
  const message = JSON.parse(line);
  let answer = "ready";
  if (lanes === null) lanes = message.map(newLane);
  else answer = lanes.map((lane, index) => decide(lane, message.minute, message.seen[index]));
  send(JSON.stringify(answer) + "\n");
});
