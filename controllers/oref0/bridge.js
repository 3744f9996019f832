// Runs oref0 for a batch of lanes, as a program (docs/programs.md).
// The argument is the folder of the oref0 package.
"use strict";
const readline = require("readline");
const oref0 = require("./library")(process.argv[2]);

const MINUTE = 60000;
const AUTOSENS_EVERY_MIN = 30; // as in bin/oref0-autosens-loop.sh
const AUTOSENS_READINGS = 72;
const START = Date.UTC(2020, 0, 1);
const send = process.stdout.write.bind(process.stdout);
// oref0 narrates every step; a real crash still reaches stderr through Node itself.
console.log = console.error = process.stderr.write = () => true;

function newLane({ segments, ...settings }) {
  const profile = {
    ...oref0.defaults(),
    ...settings,
    max_daily_basal: Math.max(...segments.map((each) => each.current_basal)),
    basalprofile: segments.map(({ minutes, current_basal }, i) => {
      const start = new Date(minutes * MINUTE).toISOString().slice(11, 19);
      return { i, start, minutes, rate: current_basal };
    }),
    isfProfile: { sensitivities: segments.map(({ minutes, sens }, i) => ({ i, offset: minutes, sensitivity: sens })) },
  };
  const logs = { history: [], glucose: [], carbs: [], targets: [], pastInsulin: new Map() };
  return { profile, segments, ...logs, temp: null, sensitivity: { ratio: 1 } };
}

const since = (events, time) => events.filter((event) => event.date > time);

function record(lane, now, [reading, carbs, bolus, , target]) {
  const stamped = (date) => ({ date, timestamp: new Date(date).toISOString() });
  const stamp = stamped(now);
  if (bolus > 0) lane.history.unshift({ ...stamped(now - 5 * MINUTE), _type: "Bolus", amount: bolus });
  if (carbs > 0) lane.carbs.unshift({ ...stamp, created_at: stamp.timestamp, carbs });
  if (target) {
    lane.targets.unshift({ date: now, created_at: stamp.timestamp, duration: 5, targetTop: target, targetBottom: target });
  }
  if (reading !== null) {
    const glucose = Math.round(reading);
    lane.glucose.unshift({ date: now, dateString: stamp.timestamp, glucose, device: "fakecgm" });
  }
  for (const name of ["glucose", "carbs", "targets"]) lane[name] = since(lane[name], now - 1440 * MINUTE);
  // What was on board at older readings is remembered, and needs no history.
  lane.history = since(lane.history, now - (lane.profile.dia + 1) * 60 * MINUTE);
  oref0.turnTo(now, lane.pastInsulin);
  return stamp;
}

function decide(lane, minute, seen) {
  const now = START + minute * MINUTE;
  const clock = record(lane, now, seen).timestamp;
  const [, , , mealBolus, exerciseTarget] = seen;
  const profile = { ...lane.profile, ...lane.segments.findLast((each) => each.minutes <= minute % 1440) };
  const { basalprofile } = profile;
  if (exerciseTarget) Object.assign(profile, { min_bg: exerciseTarget, max_bg: exerciseTarget, temptargetSet: true });
  if (minute % AUTOSENS_EVERY_MIN < 5 && lane.glucose.length >= AUTOSENS_READINGS) {
    lane.sensitivity = oref0.autosens(lane.history, profile, lane.glucose, lane.carbs, lane.targets);
  }
  const minutesLeft = lane.temp ? Math.max(0, (lane.temp.date - now) / MINUTE + lane.temp.duration) : 0;
  let rate = minutesLeft > 0 ? lane.temp.rate : profile.current_basal;
  let microbolus = 0;
  if (lane.glucose.length > 0) {
    const history = [...lane.history];
    if (mealBolus > 0) history.unshift({ timestamp: clock, _type: "Bolus", amount: mealBolus });
    const glucose = lane.glucose.slice(0, 84);
    const iob = oref0.insulinOnBoard({ history, profile, clock, autosens: lane.sensitivity });
    const meal = oref0.mealsOnBoard({ history, profile: { ...profile }, basalprofile, clock, carbs: lane.carbs, glucose });
    const running = { temp: "absolute", rate: minutesLeft > 0 ? rate : 0, duration: minutesLeft };
    const advice = oref0.determineBasal(
      oref0.lastGlucose(glucose), running, iob, profile, lane.sensitivity, meal, oref0.tempBasalFunctions, true, 300, new Date(now),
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

let run = null;
const answers = {
  hello: () => ({ protocol: 1, batches: true }),
  start({ start_min, options }) {
    run = { start_min, ...options, lanes: options.profiles.map(newLane) };
    return {};
  },
  decide(seen) {
    const doses = run.lanes.map((lane, k) => {
      const reading = seen.cgm_age_min[k] !== null && seen.cgm_age_min[k] < 5 ? seen.cgm_mgdl[k] : null;
      const mealBolus = (run.meal_bolus_share * seen.announced_g[k]) / seen.profile.carb_ratio_g_u[k];
      const target = seen.exercise_pct[k] > 0 ? run.exercise_target_mgdl : 0;
      const row = [reading, seen.announced_g[k], seen.bolus_u[k], mealBolus, target];
      const [rate, microbolus] = decide(lane, run.start_min + seen.minute, row);
      return [rate, mealBolus + microbolus];
    });
    return { minute: seen.minute, basal_u_h: doses.map((each) => each[0]), bolus_u: doses.map((each) => each[1]) };
  },
};
readline.createInterface({ input: process.stdin }).on("line", (line) => {
  const message = JSON.parse(line);
  send(JSON.stringify(answers[message.type](message)) + "\n");
});
