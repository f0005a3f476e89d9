setTimeout(() => process.exit(3), 100);
export default { title: "second" };
