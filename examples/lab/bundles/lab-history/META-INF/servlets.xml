<?xml version="1.0" encoding="UTF-8"?>
<servlets>
  <servlet>
    <servlet-name>history</servlet-name>
    <servlet-class>./history.ts#HistoryPage</servlet-class>
  </servlet>
</servlets>
