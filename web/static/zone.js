// Shows times in the browser's zone, for a reader whose account names none. Without it they are in UTC.
(() => {
  const language = document.documentElement.lang, numeric = language !== "en";
  const day = { year: "numeric", month: numeric ? "2-digit" : "short", day: numeric ? "2-digit" : "numeric" };
  const formats = {
    date: new Intl.DateTimeFormat(language, day),
    datetime: new Intl.DateTimeFormat(language, { ...day, hour: "2-digit", minute: "2-digit", hourCycle: "h23", timeZoneName: "short" }),
  };
  for (const time of document.querySelectorAll("time[datetime][title]:not(.prose *)")) {
    const at = new Date(time.dateTime);
    time.title = formats.datetime.format(at);
    if (time.dataset.shows) time.textContent = formats[time.dataset.shows].format(at);
  }
})();
