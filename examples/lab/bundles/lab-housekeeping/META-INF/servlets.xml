<?xml version="1.0" encoding="UTF-8"?>
<servlets>
  <servlet>
    <servlet-name>report</servlet-name>
    <servlet-class>./sweeper.ts#Report</servlet-class>
  </servlet>
</servlets>
