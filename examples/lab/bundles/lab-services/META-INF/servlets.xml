<?xml version="1.0" encoding="UTF-8"?>
<servlets>
  <servlet>
    <servlet-name>api</servlet-name>
    <servlet-class>./servlet.ts</servlet-class>
  </servlet>
</servlets>
