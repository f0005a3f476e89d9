Doc.onLoad(() => {
  for (const button of document.querySelectorAll("[data-tour-says]")) {
    Events.addEventHandler(button, "click", () => alert(Data.get(button, "tour-says")));
  }
});
