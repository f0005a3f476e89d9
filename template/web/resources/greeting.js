// Runs in the browser, on each page that shows the menu item.
Doc.onLoad(() => {
  Events.addEventHandler("__ID__-greeting", "click", (event) => {
    alert(`You are ${Data.get(event.currentTarget, "name")}.`);
  });
});
