export default [{ id: "count", up: ({ storage }) => storage.update("runs", (runs = 0) => runs + 1) }];
