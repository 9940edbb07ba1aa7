// Runs a bundle unchanged, as if its database were far away: each D1 call takes DELAY_MS longer.
import worker from "./index.js";

const unwrapped = new WeakMap();
let distantEnv;

function distant(db, delayMs) {
  const late =
    (call) =>
    async (...args) => {
      await new Promise((resolve) => setTimeout(resolve, delayMs));
      return call(...args);
    };
  const statement = (real) => {
    const wrapper = { bind: (...values) => statement(real.bind(...values)) };
    for (const method of ["all", "first", "raw", "run"]) wrapper[method] = late((...args) => real[method](...args));
    unwrapped.set(wrapper, real);
    return wrapper;
  };
  return {
    prepare: (sql) => statement(db.prepare(sql)),
    batch: late((statements) => db.batch(statements.map((wrapper) => unwrapped.get(wrapper)))),
    exec: late((sql) => db.exec(sql)),
  };
}

export default {
  fetch(request, env, context) {
    distantEnv ??= { ...env, DB: distant(env.DB, Number(env.DELAY_MS)) };
    return worker.fetch(request, distantEnv, context);
  },
};
